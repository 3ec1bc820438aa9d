"""Small problems, written in a line or two."""


def assay(resources, **keys):
    named = [each if isinstance(each, dict) else {"name": each} for each in resources]
    return {"kind": "assay", "resources": named, **keys}


def on(resource, name, duration):
    return {"name": name, "resource": resource, "duration": duration}


def link(source, target, least=None, most=None):
    return {"from": source, "to": target, "min": least, "max": most}


def step(name, station, duration, time=None):
    transfer = None if time is None else {"by": "arm", "time": time}
    return {"name": name, "station": station, "duration": duration, "transfer": transfer}
