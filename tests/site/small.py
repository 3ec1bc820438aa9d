"""A synthetic site whose answers can be worked out by hand."""


def plant(dues=(12, 24)):
    """A batch takes 12 h, so two harvests are on time if they may end 12 h apart."""
    tasks = [
        {"name": "seed", "duration": 2, "culture": True, "needs": ["flask"]},
        {"name": "grow", "duration": 10, "needs": ["F1"]},
    ]
    links = [{"from": "seed", "to": "grow", "type": "start_after_end", "max": 2}]
    return {
        "kind": "plant",
        "units": [{"name": "F1"}, *({"name": name, "type": "flask"} for name in ("K1", "K2"))],
        "products": [{"name": "yeast", "tasks": tasks, "links": links}],
        "orders": [
            {"name": name, "product": "yeast", "due": due}
            for name, due in zip("ABC", dues, strict=False)
        ],
    }


def assay():
    """The reader is busy for 7 s a plate."""
    return {
        "kind": "assay",
        "resources": [{"name": "reader"}, {"name": "washer"}],
        "route": [
            {"name": "wash", "station": "washer", "duration": 3},
            {"name": "read", "station": "reader", "duration": 7},
        ],
    }


def buffers():
    """Two preparations of 7 h share a vessel only in a cycle of 14 h or more."""
    durations = {"prep_pre": 5, "transfer": 1, "prep_post": 1, "hold_pre": 1, "hold_post": 1}
    return {
        "kind": "buffers",
        "parameters": {"cycle_time": 12, **{f"{k}_duration": v for k, v in durations.items()}},
        "vessels": [{"name": "1000 L", "volume": 1000, "cost": 50}],
        "buffers": [
            {"name": name, "volume": 900, "use_start_time": start, "use_duration": 1}
            for name, start in (("Wash", 0), ("Elution", 5))
        ],
    }


def site(candidates=(12, 16), **parts):
    cycle = {"serves": ["yeast"], "candidates": list(candidates)} if candidates else None
    whole = {"kind": "site", "plant": plant(), "assay": assay(), "buffers": buffers()}
    return whole | {"buffer_cycle": cycle} | parts
