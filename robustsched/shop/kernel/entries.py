"""The routines that Python may call. They, and all that they call, are compiled."""

from robustsched.shop.kernel.moves import annealing, loading, passes, repairs
from robustsched.shop.kernel.network import line, lists, reinsertion, sequences, tabu
from robustsched.shop.kernel.placing import ledger

ENTRIES = (
    *(loading.prepare, loading.recount, loading.load_agenda, loading.revert, loading.audit),
    loading.mend_upkeep,
    *(passes.place_job, passes.grow_backup, passes.close_up_agenda, passes.shorten_agenda_holds),
    *(annealing.anneal, annealing.take_as_best, ledger.publish),
    *(repairs.advance, repairs.pin, repairs.unpin, repairs.end_of_work, repairs.book_remnants),
    *(repairs.shed_agenda, repairs.refit, repairs.restore_backup, repairs.regrow),
    *(sequences.take_picks, sequences.link_agenda, line.anneal_line, line.line_up),
    *(reinsertion.begin_reinserting, reinsertion.reinsert),
    *(tabu.sort_topologically, tabu.begin_tabu, tabu.search_tabu),
    *(lists.begin_lists, lists.anneal_nodes, lists.anneal_jobs),
)
