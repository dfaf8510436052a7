"""Asks treecf and DiCE about the forest of `ranges.py`. It runs in their own environment, and talks JSON."""

import json
import sys
import time

import dice_ml
import treecf
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import RandomForestClassifier


def main():
    data, labels = load_breast_cancer(return_X_y=True, as_frame=True)
    forest = RandomForestClassifier(100, random_state=0).fit(data, labels)
    ranges = [treecf.Range(name, own.min(), own.max()) for name, own in data.items()]
    menus = treecf.Explainer(forest, background=data.to_numpy(), constraints=ranges)
    table = dice_ml.Data(
        dataframe=data.assign(label=labels), continuous_features=list(data), outcome_name="label"
    )
    dice = dice_ml.Dice(table, dice_ml.Model(model=forest, backend="sklearn"), method="random")
    for index in json.load(sys.stdin):
        row = data.iloc[[index]]
        # A tie of the votes goes to the first class.
        target = treecf.Target.raw(range=(0.0, 0.501) if forest.predict(row)[0] else (0.501, 1.0))
        start = time.perf_counter()
        menu = menus.recourse_menu(row.to_numpy()[0], target, max_levers=3)
        middle = time.perf_counter()
        found = dice.generate_counterfactuals(row, total_CFs=5, desired_class="opposite", random_seed=0)
        changed = (
            found.cf_examples_list[0].final_cfs_df[list(data)].astype(float) - row.iloc[0]
        ).abs() > 1e-4
        answer = {
            "sets": [key.split("+") for key in menu.minimal],
            "treecf": middle - start,
            "dice": time.perf_counter() - middle,
            "sizes": changed.sum(axis=1).tolist(),
        }
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
