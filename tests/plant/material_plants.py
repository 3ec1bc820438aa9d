"""Seeded materials for any plant, news of them, and tiny plants that mix them with other rules."""

from collections import Counter
from decimal import Decimal
from random import Random

from attrs import evolve

from robustsched.plant.problem import (
    Link,
    Lot,
    Material,
    Need,
    Order,
    Plant,
    Portion,
    Product,
    Robustness,
    Task,
    Unit,
)


def _with_portion(product, draw, key, portion):
    at = draw.randrange(len(product.tasks))
    own = product.tasks[at]
    changed = evolve(own, **{key: (*getattr(own, key), portion)})
    return evolve(product, tasks=(*product.tasks[:at], changed, *product.tasks[at + 1 :]))


def with_materials(plant, seed):
    """Bags are bought, and paste comes from batches of its own. Both are nearly all needed."""
    draw, products = Random(f"materials {seed}"), []
    for product in plant.products:
        for portion in (Portion("bag", 1), Portion("paste", draw.choice((2, 3, Decimal("1.5"))))):
            if draw.random() < 0.7:
                product = _with_portion(product, draw, "consumes", portion)
        if draw.random() < 0.2:
            product = _with_portion(product, draw, "makes", Portion("whey", 1))
        products.append(product)
    needed = Counter()
    for order in plant.orders:
        needed.subtract(next(each for each in products if each.name == order.product).balance)
    takes = (Portion("bag", 1),) * (draw.random() < 0.4)
    grow = Task("grow", draw.randint(1, 3), needs=(Need(("vat1", "vat2")),), culture=True)
    grow = evolve(grow, consumes=takes, makes=(Portion("paste", 2),))
    makers = [
        Order(f"P{n}", "paste", None) for n in range(int(needed["paste"] + Decimal("1.9")) // 2)
    ]
    bags = needed["bag"] + len(takes) * len(makers) + draw.choice((0, 1, 2, 6))
    late = draw.randint(0, bags // 2)
    materials = (
        Material(
            "bag",
            stock=(Lot("stock", bags - late, 0, draw.choice((None, None, 14, 30))),),
            deliveries=(Lot("delivery 1", late, draw.randint(1, 12)),),
        ),
        Material(
            "paste", "kg", shelf_life=draw.choice((None, 4, 9)), capacity=draw.choice((None, 4, 6))
        ),
        Material("whey", shelf_life=draw.choice((None, 3))),
    )
    orders = (
        evolve(order, optional=True, latest=(order.due or 0) + draw.randint(0, 6))
        if draw.random() < 0.15
        else order
        for order in plant.orders
    )
    return evolve(
        plant,
        units=(*plant.units, Unit("vat1"), Unit("vat2")),
        products=(*products, Product("paste", (grow,), "grow")),
        orders=(*orders, *makers),
        materials=materials,
    )


def news_of_materials(draw, plan, now, *, is_replan):
    news = {}
    made = [row.label for row in plan.tasks if row.task == "grow" and row.end <= now]
    lots = sorted(
        {f"{x.material}:{x.lot}" for x in plan.draws if x.lot in made or "/" not in x.lot}
    )
    if lots and draw.random() < 0.25:
        news["contaminated_lot"] = draw.choice(lots)
    if is_replan and draw.random() < 0.4:
        material = draw.choice(("bag", "bag", "paste"))
        news["stock"] = [{"material": material, "amount": draw.randint(0, 6), "expires": now + 20}]
    return news


def bad_draws(saved):
    """Of a plan file's tasks that are still to come, worked out from the file alone."""
    problem, now, lots = saved["problem"], saved.get("now", 0), {}
    lives = {each["name"]: each.get("shelf_life") for each in problem.get("materials", ())}
    products = {each["name"]: each for each in problem["products"]}
    tasks = {
        (order["name"], task["name"]): task
        for order in problem["orders"]
        for task in products[order["product"]]["tasks"]
    }

    def add(material, name, at, expires=None):
        life = lives[material]
        lots.setdefault(
            (material, name), (at, at + life if expires is None and life is not None else expires)
        )

    for count in saved.get("counts", ()):
        for lot in count["lots"]:
            add(count["material"], lot["lot"], lot["at"], lot.get("expires"))
    for lot in saved.get("earlier_lots", ()):
        add(lot["material"], lot["lot"], lot["at"], lot.get("expires"))
    for material in problem.get("materials", ()):
        for lot in (*material["stock"], *material["deliveries"]):
            add(material["name"], lot["lot"], lot.get("at", 0), lot.get("expires"))
    rows = {(x["order"], x["task"], x["backup"]): x for x in saved["tasks"]}
    for (order, task, backup), row in rows.items():
        for material in () if backup else tasks[order, task].get("makes", ()):
            add(material, f"{order}/{task}", row["end"])
    spoiled = {(each["material"], each["lot"]) for each in saved.get("spoiled", ())}
    for each in (x for x in saved.get("draws", ()) if "start" not in x):
        key, start = (
            (each["material"], each["lot"]),
            rows[each["order"], each["task"], each["backup"]]["start"],
        )
        at, expires = lots.get(key, (start + 1, None))
        if key in spoiled or (
            start > now and (at > start or (expires is not None and expires < start))
        ):
            yield f"{each} is from a lot that is spoiled, expired or absent"


def tiny_material_plant(seed):
    """Small enough for brute force: three or four orders in eight steps."""
    draw = Random(f"tiny materials {seed}")
    a = draw.choice((0, 0, 1))
    bag = (Portion("bag", 1),) * (draw.random() < 0.5)
    grow = Task("grow", draw.randint(1, 2), needs=(Need(("A", "B")),), culture=True, consumes=bag)
    grow = evolve(grow, makes=(Portion("paste", draw.randint(1, 3)),))
    pack = Task("pack", draw.randint(1, 2), needs=(Need(("C",)),), consumes=(Portion("paste", 2),))
    wrap = Task("wrap", 1, needs=(Need(("C",)),), consumes=(Portion("bag", 1),))
    links = (Link("pack", "wrap", "start_at_end", 0, 0),)
    packed = (
        Product("y", (pack, wrap), "wrap", links)
        if draw.random() < 0.3
        else Product("y", (pack,), "pack")
    )

    def order(number, product):
        is_optional = draw.random() < 0.35
        latest = draw.randint(2, 6) if is_optional or draw.random() < 0.15 else None
        due, weight = draw.randint(1, 5), draw.randint(1, 3)
        return Order(f"O{number}", product, due, weight=weight, latest=latest, optional=is_optional)

    def lots(name, count):
        times = sorted(draw.choice((0, 0, 2, 4)) for _ in range(count))
        return tuple(
            Lot(f"{name}{n}", draw.randint(1, 2), at, draw.choice((None, at + draw.randint(0, 4))))
            for n, at in enumerate(times)
        )

    paste = Material(
        "paste",
        deliveries=lots("p", draw.randint(0, 2)),
        shelf_life=draw.choice((None, 0, 1, 3)),
        capacity=draw.choice((None, 1, 2, 3)),
    )
    return Plant(
        units=tuple(map(Unit, "ABC")),
        products=(
            Product("x", (grow,), "grow"),
            evolve(packed, max_earliness=draw.choice((None, None, 1))),
        ),
        orders=tuple(map(order, range(4), "xyy" if a else draw.choice(("xyy", "xxy", "xxyy")))),
        materials=(paste, Material("bag", deliveries=lots("b", 3))),
        horizon=8,
        robustness=Robustness(a, 0),
    )
