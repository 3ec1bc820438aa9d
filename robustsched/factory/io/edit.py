"""A machine more or less in a factory's data, where tasks reach machines through modes."""

from robustsched.core.errors import InfeasibleError
from robustsched.files.editing import Data, Editor, next_name
from robustsched.files.node import Node
from robustsched.files.wording import listed


class FactoryEditor(Editor):
    def resize(self, data: Data, name: str, subject: Node, *, add: bool) -> list[str]:
        resource = data["resources"][_index(data, name)]
        if "capacity" not in resource:
            return _add(data, name) if add else _remove(data, name)
        if not add:
            _check_one_less(data, name)
        resource["capacity"] += 1 if add else -1
        return [f"The capacity of {name} is {resource['capacity']}."]


def _check_one_less(factory: Data, name: str) -> None:
    index = _index(factory, name)
    capacity = factory["resources"][index]["capacity"]
    if not capacity:
        raise InfeasibleError(f"No plan exists: {name} has no capacity to give up.")
    served = {
        mode["task"]
        for mode in factory["modes"]
        if dict(zip(mode["resources"], mode.get("demands", ()), strict=False)).get(index, 0)
        < capacity
    }
    if stranded := _tasks_other_than(factory, served):
        raise InfeasibleError(f"No plan exists: all of {name} is needed for {stranded}.")


def _tasks_other_than(factory: Data, served: set[int]) -> str:
    tasks = enumerate(factory["tasks"])
    names = (task.get("name") or f"task {index}" for index, task in tasks if index not in served)
    return listed(dict.fromkeys(names))


def _add(factory: Data, name: str) -> list[str]:
    """A twin without breaks: each mode on the machine gets a copy on the twin."""
    machines, modes, rules = factory["resources"], factory["modes"], factory["constraints"]
    old, new = _index(factory, name), len(machines)
    twin_name = next_name(name, [machine["name"] for machine in machines])
    machines.append({"name": twin_name, "type": "machine", "breaks": []})
    twins: dict[int, int] = {}
    for index, mode in enumerate(list(modes)):
        if old in mode["resources"]:
            twins[index] = len(modes)
            modes.append(mode | {"resources": [new if m == old else m for m in mode["resources"]]})
    rules["setup_times"] += [
        setup | {"machine": new} for setup in rules["setup_times"] if setup["machine"] == old
    ]
    for rule in list(rules["mode_dependencies"]):
        if rule["mode1"] in twins:
            # What had to stay on the machine has to stay on its twin.
            followers = [twins.get(mode, mode) for mode in rule["modes2"]]
            rules["mode_dependencies"].append({"mode1": twins[rule["mode1"]], "modes2": followers})
        else:
            rule["modes2"] += [twins[mode] for mode in rule["modes2"] if mode in twins]
    return [f"{twin_name} is new: a machine like {name}, without its breaks."]


def _remove(factory: Data, name: str) -> list[str]:
    """The machine stays listed, so that indices keep their meaning, but no mode uses it."""
    modes, rules = factory["modes"], factory["constraints"]["mode_dependencies"]
    machine = _index(factory, name)
    gone = {index for index, mode in enumerate(modes) if machine in mode["resources"]}
    while unmet := {rule["mode1"] for rule in rules if gone.issuperset(rule["modes2"])} - gone:
        gone |= unmet
    kept = [index for index in range(len(modes)) if index not in gone]
    if stranded := _tasks_other_than(factory, {modes[index]["task"] for index in kept}):
        raise InfeasibleError(f"No plan exists: {name} is the only machine for {stranded}.")
    renumbered = {old: new for new, old in enumerate(kept)}
    factory["modes"] = [modes[index] for index in kept]
    factory["constraints"]["mode_dependencies"] = [
        {
            "mode1": renumbered[rule["mode1"]],
            "modes2": [renumbered[mode] for mode in rule["modes2"] if mode not in gone],
        }
        for rule in rules
        if rule["mode1"] not in gone
    ]
    return [f"{name} is taken out."]


def _index(factory: Data, name: str) -> int:
    return [machine["name"] for machine in factory["resources"]].index(name)
