"""Seeded news for any plan: disruptions, progress, orders, pins and a freeze."""

from attrs import evolve


def with_aftermath(plant, draw):
    """With cleanups and decontamination here and there."""
    units = tuple(evolve(u, decontamination=draw.choice((0, 0, 1, 2))) for u in plant.units)
    products = tuple(
        evolve(p, tasks=(*p.tasks[:-1], evolve(p.tasks[-1], cleanup=not p.tasks[-1].culture)))
        if draw.random() < 0.5
        else p
        for p in plant.products
    )
    return evolve(plant, units=units, products=products)


def random_trouble(draw, plan, now):
    """Keywords for `repair` and `replan`."""
    running = [row for row in plan.tasks if row.start < now <= row.end + 1]
    unit, start = draw.choice(plan.problem.units).name, now + draw.choice((0, 0, 0, 2))
    period = f"{unit}:{start}..{start + draw.randint(1, 4)}"
    events = [{"down": period}, {"paused": period}]
    if running:
        events += [{"contaminated": draw.choice(running).label}] * 3
    if tasks := [row for row in running if not row.backup]:
        events += [{"overrun": f"{draw.choice(tasks).label}:{draw.randint(1, 4)}"}] * 2
    trouble = draw.choice(events)
    if plan.problem.orders and draw.random() < 0.2:
        trouble = trouble | {
            "waive": f"{draw.choice(plan.problem.orders).name}:{draw.randint(1, 5)}"
        }
    return trouble | {"prefer": draw.choice(("lateness", "balanced", "stable"))}


def random_progress(draw, plan, now):
    """Tasks that began, ended or ran otherwise than planned. They may contradict each other."""
    recent = [r for r in plan.tasks if not r.backup and r.start < now and r.end >= (plan.now or 0)]
    rows = []
    for row in draw.sample(recent, min(len(recent), draw.randint(1, 2))):
        start = max(0, min(now, row.start + draw.choice((0, 0, 1, -1))))
        end = max(start, start + row.end - row.start + draw.choice((0, 1, 2, -1)))
        report = {"order": row.order, "task": row.task}
        if draw.random() < 0.85:
            report |= {"start": start} | ({"end": end} if end <= now else {})
            if len(row.units) == 1 and draw.random() < 0.2:
                report["units"] = draw.choice(plan.problem.units).name
        rows.append(report)
    return rows


def random_day(draw, plan, now):
    """Keywords for `replan`."""
    plant, news = plan.problem, {"archive": draw.random() < 0.4}
    if draw.random() < 0.6:
        news["progress"] = random_progress(draw, plan, now)
    if draw.random() < 0.4:
        kept = [o for o in plant.orders if draw.random() < 0.8]
        news["orders"] = [{"name": o.name, "product": o.product, "due": o.due} for o in kept]
        product = draw.choice(plant.products).name
        news["orders"].append({"name": f"N{now}", "product": product, "due": now + 6})
    elif plant.orders and draw.random() < 0.2:
        news["cancel"] = draw.choice(plant.orders).name
    elif (
        ahead := [r for r in plan.tasks if r.start >= now and not r.backup]
    ) and draw.random() < 0.3:
        news["pin"] = draw.choice(ahead).label
    if draw.random() < 0.3:
        news["freeze"] = draw.randint(1, 6)
    return news | (random_trouble(draw, plan, now) if draw.random() < 0.4 else {})
