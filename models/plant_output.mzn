% Prints a solution of plant.mzn as a plan file, for `robustsched check`, `show` and `repair`.

% The plant, which every plan file holds, in pieces of JSON; and the names as JSON spells them.
array[int] of string: problem_json;
array[ORDER] of string: order_json;
array[TASK] of string: task_json;
array[UNIT] of string: unit_json;
int: plan_format;
int: weight_decimals;  % the weights are whole numbers, with so many decimal places

function string: json_name(string: key, string: name) = "\"" ++ key ++ "\": \"" ++ name ++ "\"";
function string: json_span(ORDER: o, int: s, TASK: first, TASK: last) :: output_only =
  "\"start\": \(fix(start_in[o, s, first])), " ++
  "\"end\": \(fix(start_in[o, s, last]) + duration(o, last))";

function string: json_uses(ORDER: o, int: s, TASK: t) :: output_only = join(", ", [
  "{" ++ json_name("unit", unit_json[fix(unit[u])]) ++ ", " ++
  json_span(o, s, t, use_until[u]) ++ "}"
  | u in USE where use_order[u] = o /\ use_case[u] = s /\ use_task[u] = t]);

function string: json_moves(ORDER: o, int: s) :: output_only = join(", ", [
  "{" ++ json_name("task", task_json[t]) ++ ", \"start\": \(fix(start_in[o, s, t]))}"
  | t in recipe[o] where t != lost[s] /\ fix(start_in[o, s, t]) != fix(start[o, t])]);

function string: json_row(ORDER: o, int: s, TASK: t) :: output_only =
  "    {" ++ json_name("order", order_json[o]) ++ ", " ++ json_name("task", task_json[t]) ++
  ", \"backup\": \(if s = 0 then 0 else rank[s] endif), " ++ json_span(o, s, t, t) ++
  ", \"uses\": [" ++ json_uses(o, s, t) ++ "]" ++
  if s > 0 /\ move_limit > 0 then ", \"moves\": [" ++ json_moves(o, s) ++ "]}" else "}" endif;

output [
  "{\n  \"format\": \(plan_format), \"kind\": \"plant\", \"solver\": \"plant.mzn\",\n",
  "  \"objectives\": [\n",
  "    {\"name\": \"lateness\", \"value\": \(lateness)",
  if weight_decimals > 0 then "e-\(weight_decimals)" else "" endif, "},\n",
  "    {\"name\": \"min_backups\", \"value\": \(min_backups)},\n",
  "    {\"name\": \"protected\", \"value\": \(protected)},\n",
  "    {\"name\": \"backups\", \"value\": \(backups)}\n  ],\n  \"tasks\": [\n",
  join(",\n", [
    json_row(o, s, t) | o in ORDER, t in recipe[o], s in cases[o]
    where if s = 0 then true else lost[s] = t /\ fix(grown[o, s]) endif]),
  "\n  ],\n  \"problem\": ", concat(problem_json), "\n}\n"
];
