"""The headline comparisons with the peer and with pgmpy."""

from dataclasses import replace

import numpy as np
from harness import compiled, duration, markdown, network, timed
from smk_jobs import Job, average

PEER_CAP = 60.0


def versus_peer(scale, output):
    large, small = scale((10, 5), (3, 2))
    isi = Job("peer", "base", large, "isi")
    beam = Job("peer", "base", large, "beam", 256, 7)
    noisy = Job("peer", "noisy", small, "isi", 25, 7)
    box = Job("peer", "black-box", small, "beam", 50)
    contests = [
        (f"Exact search against exact ISI, {large} attackers", isi, "exact", 50),
        (f"Unlimited ISI, {large} attackers", isi, "isi", 50),
        (f"Beam 256, 7 steps, {large} attackers", beam, "beam", 6),
        ("The same with `refine=False`", beam, "plain beam", 6),
        (f"Noisy, {small} attackers, ISI with LUCB, beam 25", noisy, "isi", 20),
        (f"Noisy, {small} attackers, beam 25 with LUCB", replace(noisy, search="beam"), "beam", 20),
        (f"Black box, {small} attackers, default against beam 50", box, "auto", 10),
        (f"Black box, {large} attackers, default against beam 50", replace(box, attackers=large), "auto", 3),
    ]
    rows, theirs = [], {}
    for title, job, search, contexts in contests:
        count = scale(contexts, 2)
        if job not in theirs:
            theirs[job] = average(job, count, PEER_CAP)
        peer, ours = theirs[job], average(replace(job, tool="ours", search=search), count)
        cells = [
            (duration(got["seconds"]), f"{got['f1']:.2f}", f"{got['calls']:,.0f}") for got in (peer, ours)
        ]
        late = f" ({peer['timeouts']:.0f} timed out)" if peer["timeouts"] else ""
        rows.append([title + late, count, *cells[0], *cells[1], f"{peer['seconds'] / ours['seconds']:.0f}"])
    return markdown(["Work", "Contexts", "Peer", "F1", "Calls", "Ours", "F1", "Calls", "Times faster"], rows)


def draws(scale, output):
    model, infer, count = network("alarm"), compiled("alarm"), scale(10_000, 200)
    rows = []
    for do in ({"HR": "HIGH"}, {"CO": "HIGH"}, {"HYPOVOLEMIA": "TRUE"}):
        theirs = np.median(
            [
                timed(lambda do=do: model.simulate(count, do=do, show_progress=False))[1]
                for _ in range(scale(3, 1))
            ]
        )
        ours = np.median(
            [timed(lambda do=do: infer.simulate(do, n_samples=count))[1] for _ in range(scale(30, 1))]
        )
        rows.append([f"`{do}`", f"{count / theirs:,.0f}", f"{count / ours:,.0f}", f"{theirs / ours:.0f}"])
    return markdown(["`do`", "pgmpy's `simulate`, a second", "Ours, a second", "Times more"], rows)
