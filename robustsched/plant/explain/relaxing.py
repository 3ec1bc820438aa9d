"""A plant with only some of its rules."""

from collections.abc import Sequence

from attrs import evolve

from robustsched.plant.explain.materials import materials_with_only
from robustsched.plant.explain.sentences import Rule, window_groups
from robustsched.plant.problem import (
    Plant,
    Product,
    Task,
    Window,
)
from robustsched.plant.windows import window_list


def with_only(plant: Plant, kept: set[Rule]) -> Plant:
    def windows(all_: Sequence[Window], rule: str, unit: str) -> tuple[Window, ...]:
        groups = (x for index, x in enumerate(window_groups(all_)) if (rule, unit, index) in kept)
        return window_list(window for group in groups for window in group)

    return evolve(
        plant,
        orders=tuple(
            evolve(
                order,
                release=order.release if ("release", order.name) in kept else 0,
                earliest=order.earliest if ("earliest", order.name) in kept else None,
                latest=order.latest if ("latest", order.name) in kept else None,
                after=tuple(
                    name
                    for name in order.after
                    if ("after", order.name, name) in kept and ("order", name) in kept
                ),
            )
            for order in plant.orders
            if ("order", order.name) in kept
        ),
        units=tuple(
            evolve(
                unit,
                initial=unit.initial if ("initial", unit.name) in kept else None,
                unavailable=windows(unit.unavailable, "unavailable", unit.name),
                closed=windows(unit.closed, "closed", unit.name),
                clean_hold=unit.clean_hold if ("clean_hold", unit.name) in kept else None,
                maintenance=tuple(
                    x for x in unit.maintenance if ("maintenance", unit.name, x.work.name) in kept
                ),
            )
            for unit in plant.units
        ),
        # Leaving a row out would bring back a less specific one, which may take longer.
        changeovers=tuple(
            each
            if ("changeover", index) in kept
            else evolve(each, time=0, forbidden=False, work=None)
            for index, each in enumerate(plant.changeovers)
        ),
        products=tuple(_product_with_only(product, kept) for product in plant.products),
        materials=tuple(materials_with_only(plant, kept)),
        harvest_spacing=plant.harvest_spacing if ("spacing",) in kept else None,
        horizon=plant.horizon if ("horizon",) in kept else None,
    )


def _product_with_only(product: Product, kept: set[Rule]) -> Product:
    name = product.name

    def relaxed(task: Task) -> Task:
        needs = [need for i, need in enumerate(task.needs) if ("need", name, task.name, i) in kept]
        if task.durations and ("need", name, task.name, 0) not in kept:
            task = evolve(task, duration=min(task.durations_possible), durations=())
        return evolve(
            task,
            needs=tuple(needs),
            stores=tuple(x for x in task.stores if ("demand", name, task.name, x.resource) in kept),
            demands=tuple(
                d for d in task.demands if ("demand", name, task.name, d.resource) in kept
            ),
            start_windows=task.start_windows if ("start", name, task.name) in kept else (),
            end_windows=task.end_windows if ("end", name, task.name) in kept else (),
        )

    return evolve(
        product,
        tasks=tuple(map(relaxed, product.tasks)),
        links=tuple(
            link if ("margin", name, i) in kept else evolve(link, margin=0)
            for i, link in enumerate(product.links)
            if ("link", name, i) in kept
        ),
        max_lateness=product.max_lateness if ("max_lateness", name) in kept else None,
        max_earliness=product.max_earliness if ("max_earliness", name) in kept else None,
    )
