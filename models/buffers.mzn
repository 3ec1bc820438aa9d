% Buffer preparation, rule by rule, after Tully (2017).
%
% A slot is a vessel of a given size that may be bought. Each buffer is made once a cycle in one
% slot that suits it. Its preparation starts at latest[b] if it is held for the least time, and
% earlier by as much as it waits. Products run in separate campaigns, so only the buffers of one
% product compete for a vessel's time.

include "buffers_fleet.mzn";

int: n_slots;
set of int: SLOT = 1..n_slots;
array[SLOT] of SIZE: slot_size;  % rising

bool: timed;  % false for the basic model
int: cycle;
int: capacity;  % how long a vessel may work in a cycle
array[BUFFER] of PRODUCT: product;
array[BUFFER] of set of SIZE: suits;  % by fill level and material
array[BUFFER] of int: duration;
array[BUFFER] of int: latest;
array[BUFFER] of int: slack;  % the longest wait

array[SLOT] of var bool: bought;
array[BUFFER] of var SLOT: slot :: add_to_output;
array[BUFFER] of var 0..max(slack): waits :: add_to_output;

constraint :: "each buffer is made once"
  forall(b in BUFFER)(slot[b] in {v | v in SLOT where slot_size[v] in suits[b]});

constraint :: "vessels keep their utilisation"
  forall(v in SLOT, p in PRODUCT)(
    sum(b in BUFFER where product[b] = p /\ slot_size[v] in suits[b])(duration[b] * (slot[b] = v))
      <= capacity * bought[v]
  );

constraint forall(b in BUFFER)(waits[b] <= slack[b]) /\ wait = sum(waits);

% Going round the cycle from the start of a, that of b comes after a ends and in time to end itself.
predicate apart(BUFFER: a, BUFFER: b) =
  let { var int: gap = latest[b] - waits[b] - latest[a] + waits[a] } in
  exists(laps in -2..1)(
    gap >= laps * cycle + duration[a] /\ gap <= (laps + 1) * cycle - duration[b]
  );

constraint :: "preparations do not overlap"
  forall(a, b in BUFFER where timed /\ a < b /\ product[a] = product[b]
                              /\ card(suits[a] intersect suits[b]) > 0)(
    slot[a] != slot[b] \/ apart(a, b)
  );

constraint forall(s in SIZE)(vessels[s] = sum(v in SLOT where slot_size[v] = s)(bought[v]));

constraint :: "slots of one size are bought in order"
  symmetry_breaking_constraint(
    forall(v in 2..n_slots where slot_size[v - 1] = slot_size[v])(bought[v] -> bought[v - 1])
  );

solve
  :: seq_search([
    buy_few,
    int_search(slot, first_fail, indomain_min),
    int_search(waits, dom_w_deg, indomain_split)
  ])
  minimize total;
