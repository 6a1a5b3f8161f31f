"""The interpreter of compiled patterns: OLDT on flat arrays of integers.

`heap` holds terms, tables, answers and consumers. The first three are found through the hash table
`slots` by their *key*: `functor, argument...` for a compound, `-pattern, argument...` for a table,
and `table, value...` for an answer. Other fields lie before the key. A constant is one cell of 0.
The one field of a term says whether it has holes.
A consumer, `next, pc, register...`, is a call that has had all the answers of a table that may
still grow. It gets each later one once, so left recursion redoes no work.

`stack` holds the registers of the running clauses, each block followed by its choice points.
Register 0 is the clause's table. A negative operand is a constant, kept at the end of `code`.
"""

from prism_kernel.graph.assemble import Ints
from prism_kernel.graph.jit import kernel

# Instructions. code[0] is FAIL, and code[pattern] is where a pattern starts, or 0 for a site.
FAIL = 0
TRY = 1  # distance to the alternative
COMMIT = 2  # drops the last alternative
EQUAL = 3  # a, b
MATCH = 4  # term, functor, arity, the first register for its arguments
CALL = 5  # pattern, #inputs, #outputs, the first register for outputs and node, input...
ANSWER = 6  # origin or ~register, #outputs, #factors, output..., factor...
GIVE_UP = 7
BUILD = 8  # functor, arity, the register for the term, argument...
MEET = 9  # a, b, the register for what they unify to; then a GIVE_UP, which it may skip
CHECK = 10  # term, what its field HOLES must be
NUMBER = 11  # template, #values, the register for the number of their recipe, value...

FUNCTORS = -(2**30)  # they count down from here, clear of the patterns

FIRST, LAST, CONSUMERS, COMPLETE = -1, -2, -3, -4  # the fields of a table
NEXT, NODE = -1, -2  # of an answer, and of a recipe, which is kept like one
HOLES = -1  # of a term
WHOLE, PARTIAL, EMPTY = range(3)  # it has no hole, it has some, or it is one

# A choice point is four numbers: its kind and what the kind needs.
RETRY, ITERATE, DELIVER, CLOSE = range(4)

# `state`. WAITS counts consumers, KEYS what `slots` holds, and TABLE is that of the last call.
PC, BASE, TOP, USED, WRITTEN, NODES, KEYS, WAITS, STEPS, DEPTH, TABLE, WIDTH = range(12)

DONE, PAUSED, NEEDS_SITE, GAVE_UP = range(4)  # why `run` returned
MARGIN = 16  # with WIDTH, the most that one instruction adds to an array


@kernel
def run(
    code: Ints, heap: Ints, slots: Ints, stack: Ints, records: Ints, state: Ints, budget: int
) -> int:
    for _ in range(budget):
        if is_full(heap, slots, stack, records, state):
            break
        instruction = code[state[PC]]
        if instruction == FAIL:
            if state[TOP] <= state[WIDTH]:
                return DONE
            _backtrack(code, heap, stack, state)
        elif instruction == CALL:
            if _call(code, heap, slots, stack, state):
                return NEEDS_SITE
        elif instruction == ANSWER:
            _answer(code, heap, slots, stack, records, state)
        elif instruction == BUILD:
            _build(code, heap, slots, stack, state)
        elif instruction == NUMBER:
            _number(code, heap, slots, stack, state)
        elif instruction == GIVE_UP:
            return GAVE_UP
        else:
            state[PC] = _test(code, heap, stack, state)
    return PAUSED


def is_full(heap: Ints, slots: Ints, stack: Ints, records: Ints, state: Ints) -> bool:
    room = min(len(heap) - state[USED], len(stack) - state[TOP], len(records) - state[WRITTEN])
    return bool(room < state[WIDTH] + MARGIN or 4 * state[KEYS] > len(slots))


def _value(code: Ints, stack: Ints, base: int, operand: int) -> int:
    return int(stack[base + operand] if operand >= 0 else code[len(code) + operand])


def _push(stack: Ints, state: Ints, kind: int, a: int, b: int, c: int) -> None:
    top = state[TOP]
    stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = kind, a, b, c
    state[TOP] = top + 4


def _test(code: Ints, heap: Ints, stack: Ints, state: Ints) -> int:
    """Do an instruction that writes nothing to the heap. Gives the next address, or 0 to fail."""
    pc, base = int(state[PC]), state[BASE]
    if code[pc] == TRY:
        _push(stack, state, RETRY, pc + code[pc + 1], 0, base)
        return pc + 2
    if code[pc] == COMMIT:
        state[TOP] -= 4
        return pc + 1
    term = _value(code, stack, base, code[pc + 1])
    if code[pc] == EQUAL:
        return pc + 3 if term == _value(code, stack, base, code[pc + 2]) else 0
    if code[pc] == MEET:
        return _meet(code, heap, stack, base, pc)
    if code[pc] == CHECK:
        return pc + 3 if heap[term + HOLES] == code[pc + 2] else 0
    matches = heap[term] == code[pc + 2]
    if not matches and heap[term + HOLES] != EMPTY:
        return 0
    for i in range(code[pc + 3]):  # the arguments of a hole are holes
        stack[base + code[pc + 4] + i] = heap[term + 1 + i] if matches else term
    return pc + 5


def _meet(code: Ints, heap: Ints, stack: Ints, base: int, pc: int) -> int:
    """Unify two values that may be holes. It gives up if it would have to look for holes within."""
    a, b = _value(code, stack, base, code[pc + 1]), _value(code, stack, base, code[pc + 2])
    if heap[a + HOLES] < heap[b + HOLES]:
        a, b = b, a
    stack[base + code[pc + 3]] = b
    if a == b or heap[a + HOLES] == EMPTY:
        return pc + 5
    return pc + 4 if heap[a + HOLES] == PARTIAL and heap[a] == heap[b] else 0


def _intern(heap: Ints, slots: Ints, state: Ints, key: int, length: int) -> int:
    """The address of an equal key. If there is none, this one is kept."""
    digest = 0
    for i in range(length):
        digest = ((digest + heap[key + i]) * 1540483477) & 0x7FFFFFFF
        digest ^= digest >> 15
    slot = (2 * digest) & (len(slots) - 1)
    while slots[slot + 1]:
        other, i = slots[slot + 1], 0
        while slots[slot] == digest and i < length and heap[other + i] == heap[key + i]:
            i += 1
        if i == length:
            return int(other)
        slot = (slot + 2) & (len(slots) - 1)
    slots[slot], slots[slot + 1] = digest, key
    state[USED], state[KEYS] = key + length, state[KEYS] + 1
    return key


def _build(code: Ints, heap: Ints, slots: Ints, stack: Ints, state: Ints) -> None:
    pc, base, key = state[PC], state[BASE], state[USED] - HOLES
    heap[key], arity = code[pc + 1], code[pc + 2]
    for i in range(arity):
        heap[key + 1 + i] = _value(code, stack, base, code[pc + 4 + i])
    stack[base + code[pc + 3]] = _compound(heap, slots, state, key, 1 + arity)
    state[PC] = pc + 4 + arity


def _compound(heap: Ints, slots: Ints, state: Ints, key: int, length: int) -> int:
    heap[key + HOLES] = WHOLE
    for i in range(1, length):
        if heap[heap[key + i] + HOLES] != WHOLE:
            heap[key + HOLES] = PARTIAL
    return _intern(heap, slots, state, key, length)


def _number(code: Ints, heap: Ints, slots: Ints, stack: Ints, state: Ints) -> None:
    pc, base, key = state[PC], state[BASE], state[USED] - NODE
    heap[key], values = _value(code, stack, base, code[pc + 1]), code[pc + 2]
    for i in range(values):
        heap[key + 1 + i] = _value(code, stack, base, code[pc + 4 + i])
    recipe = _intern(heap, slots, state, key, 1 + values)
    if recipe == key:
        heap[recipe + NODE], state[NODES] = state[NODES], state[NODES] + 1
    stack[base + code[pc + 3]], state[PC] = heap[recipe + NODE], pc + 4 + values


@kernel
def adopt(cells: Ints, heap: Ints, slots: Ints, state: Ints) -> None:
    """Intern compounds from Python. Each is `length, functor, argument...`, and gets its address
    in place of its length. An argument `~i` is the compound that starts at `cells[i]`.
    A length of 0 ends them."""
    at = 0
    while cells[at]:
        key, length = state[USED] - HOLES, cells[at]
        heap[key] = cells[at + 1]
        for i in range(1, length):
            argument = cells[at + 1 + i]
            heap[key + i] = argument if argument > 0 else cells[~argument]
        cells[at] = _compound(heap, slots, state, key, length)
        at += 1 + length


@kernel
def enter_draws(
    like: Ints, outcomes: Ints, leaf: int, heap: Ints, slots: Ints, state: Ints
) -> None:
    """Complete a site's table for each outcome, whose key is `like` and then that outcome."""
    for place in range(len(outcomes)):
        key = state[USED] - COMPLETE
        for i in range(len(like)):
            heap[key + i] = like[i]
        heap[key + len(like)] = outcomes[place]
        if _intern(heap, slots, state, key, len(like) + 1) == key:
            answer = state[USED] - NODE
            heap[answer], heap[answer + NEXT], heap[answer + NODE] = key, 0, leaf + place
            heap[key + FIRST], heap[key + COMPLETE], state[USED] = answer, 1, answer + 1


@kernel
def rehash(old: Ints, slots: Ints) -> None:
    for at in range(0, len(old), 2):
        if old[at + 1]:
            slot = (2 * old[at]) & (len(slots) - 1)
            while slots[slot + 1]:
                slot = (slot + 2) & (len(slots) - 1)
            slots[slot], slots[slot + 1] = old[at], old[at + 1]


def _call(code: Ints, heap: Ints, slots: Ints, stack: Ints, state: Ints) -> bool:
    """Use a table, or fill it first and come back. Returns True for a site that must be filled."""
    pc, base, key = state[PC], state[BASE], state[USED] - COMPLETE
    pattern, inputs = code[pc + 1], code[pc + 2]
    heap[key] = -pattern
    for i in range(inputs):
        heap[key + 1 + i] = _value(code, stack, base, code[pc + 5 + i])
    table = state[TABLE] = _intern(heap, slots, state, key, 1 + inputs)
    if table != key:
        _advance(code, heap, stack, state, table, heap[table + FIRST])
        return False
    heap[table + FIRST] = heap[table + LAST] = heap[table + CONSUMERS] = heap[table + COMPLETE] = 0
    if code[pattern] == 0:
        return True
    _push(stack, state, RETRY, pc, 0, base)
    _enter(heap, stack, state, table, 1 + inputs, table)
    stack[state[BASE]], state[PC] = table, code[pattern]
    return False


def _enter(heap: Ints, stack: Ints, state: Ints, source: int, count: int, table: int) -> None:
    """Start a block of registers with values from the heap."""
    base = state[BASE] = state[TOP]
    for i in range(count):
        stack[base + i] = heap[source + i]
    state[TOP], state[DEPTH] = base + state[WIDTH], state[DEPTH] + (table != 0)
    _push(stack, state, CLOSE, table, state[WAITS], base)


def _advance(code: Ints, heap: Ints, stack: Ints, state: Ints, table: int, answer: int) -> None:
    """The CALL at hand takes this answer. If there is none yet, it becomes a consumer."""
    pc, base = state[PC], state[BASE]
    if answer:
        if heap[answer + NEXT] or not heap[table + COMPLETE]:
            _push(stack, state, ITERATE, pc, answer, base)
        _receive(code, heap, stack, state, answer)
        return
    if not heap[table + COMPLETE]:
        consumer, live = state[USED], code[pc + 4]
        heap[consumer], heap[consumer + 1] = heap[table + CONSUMERS], pc
        for i in range(live):
            heap[consumer + 2 + i] = stack[base + i]
        heap[table + CONSUMERS] = consumer
        state[USED], state[WAITS] = consumer + 2 + live, state[WAITS] + 1
    state[PC] = 0


def _receive(code: Ints, heap: Ints, stack: Ints, state: Ints, answer: int) -> None:
    pc = state[PC]
    outputs, first = code[pc + 3], state[BASE] + code[pc + 4]
    for i in range(outputs):
        stack[first + i] = heap[answer + 1 + i]
    stack[first + outputs] = heap[answer + NODE]
    state[PC], state[STEPS] = pc + 5 + code[pc + 2], state[STEPS] + 1


def _answer(code: Ints, heap: Ints, slots: Ints, stack: Ints, records: Ints, state: Ints) -> None:
    pc, base, key = state[PC], state[BASE], state[USED] - NODE
    table, outputs, factors = stack[base], code[pc + 2], code[pc + 3]
    heap[key] = table
    for i in range(outputs):
        heap[key + 1 + i] = _value(code, stack, base, code[pc + 4 + i])
    answer = _intern(heap, slots, state, key, 1 + outputs)
    if answer == key:
        heap[answer + NEXT], heap[answer + NODE] = 0, state[NODES]
        heap[heap[table + LAST] + NEXT if heap[table + LAST] else table + FIRST] = answer
        heap[table + LAST], state[NODES] = answer, state[NODES] + 1
        if heap[table + CONSUMERS]:
            _push(stack, state, DELIVER, heap[table + CONSUMERS], answer, 0)
    at, origin = state[WRITTEN], code[pc + 1] if code[pc + 1] >= 0 else stack[base + ~code[pc + 1]]
    records[at], records[at + 1] = -1 - origin, heap[answer + NODE]
    for i in range(factors):
        records[at + 2 + i] = stack[base + code[pc + 4 + outputs + i]]
    state[PC], state[WRITTEN] = 0, at + 2 + factors


def _backtrack(code: Ints, heap: Ints, stack: Ints, state: Ints) -> None:
    top = state[TOP] = state[TOP] - 4
    kind, a, b, c = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
    if kind == CLOSE:  # a table whose clauses made no consumer cannot grow
        state[TOP], state[DEPTH] = c, state[DEPTH] - (a != 0)
        if a and b == state[WAITS]:
            heap[a + COMPLETE] = 1
    elif kind == DELIVER:
        if heap[a]:
            _push(stack, state, DELIVER, heap[a], b, 0)
        pc = state[PC] = heap[a + 1]
        _enter(heap, stack, state, a + 2, code[pc + 4], 0)
        _receive(code, heap, stack, state, b)
    else:
        state[PC], state[BASE] = a, c
        if kind == ITERATE:
            _advance(code, heap, stack, state, heap[b], heap[b + NEXT])
