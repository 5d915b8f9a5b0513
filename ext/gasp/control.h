/* The control section: decoding, the instructions, and the run loop.
 *
 * An instruction is decoded once, to handlers that are compiled for its very ports. One that
 * routes words has two: `begin` waits and reads the sources, and `finish` writes the destinations.
 * Each handler ends by calling the next, which an optimising compiler makes a jump, so the cycle
 * `now`, the count of instructions `done` and the words on the buses stay in registers. The chain
 * returns to `run` every CHAIN_CYCLES, which bounds the stack of a build that is not optimised.
 */
#ifndef GASP_CONTROL_H
#define GASP_CONTROL_H

#include "state.h"
#include "units.h"

enum { CHAIN_CYCLES = 256 };

#define HANDLER(name) \
    static void name(State *s, Op *op, int64_t now, int64_t done, uint32_t a, uint32_t b)
/* Stop before this instruction is complete. */
#define STOP(why) return leave_chain(s, op, now, done, why)
#define GO_TO(following)                                          \
    do {                                                          \
        op = (following), now++, done++;                          \
        if (RARELY(now >= s->pause)) STOP(RUNNING);               \
        return op->begin(s, op, now, done, a, b);                 \
    } while (0)
#define NEXT GO_TO(op + 1)
#define JUMP_IF(condition) \
    if (condition) GO_TO(op->target); \
    NEXT
#define FINISH return op->finish(s, op, now, done, a, b)

static __attribute__((noinline)) void leave_chain(State *s, Op *op, int64_t now, int64_t done,
                                                  Stop why) {
    s->pc = op - s->decoded;
    s->now.cycles = now;
    s->now.instructions = done;
    s->stop = why;
}

HANDLER(undecoded);

INLINE int64_t wait_for(const State *s, int flag, int64_t now) {
    return flag == NEVER_BUSY ? now : later(now, s->ready[flag]);
}

/* MOV. A lone word is put on both buses. */

#define A_SOURCES(F)                                                                       \
    F(NONE) F(MA) F(ALU) F(SUM) F(NS) F(LEAST) F(SAR) F(HOST) F(ZERO) F(ALU2) F(NS2) F(RE) \
    F(IM) F(R0) F(R1) F(R2) F(LEAST2)
#define B_SOURCES(F, A)                                                                      \
    F(A, NONE) F(A, MB) F(A, ALUL) F(A, SUML) F(A, NSL) F(A, ALU) F(A, NS) F(A, CLOCK)       \
    F(A, ZERO) F(A, ALU2L) F(A, NS2L) F(A, REL) F(A, IML) F(A, R0) F(A, R1) F(A, R3) F(A, NS2)
#define A_DESTINATIONS(F)                                                                \
    F(NONE) F(MA) F(I) F(J) F(NS) F(MX) F(COUNT) F(SAR) F(HOST) F(I2) F(J2) F(NS2) F(CI) \
    F(R0) F(R1) F(R2) F(COUNT2)
#define B_DESTINATIONS(F, A)                                                                 \
    F(A, NONE) F(A, MB) F(A, IL) F(A, JL) F(A, NSL) F(A, MY) F(A, MADD) F(A, MSUB) F(A, DAC) \
    F(A, I2L) F(A, J2L) F(A, NS2L) F(A, CR) F(A, R0) F(A, R1) F(A, R3) F(A, CADD)

#define TAKE(A, B)                                                                     \
    HANDLER(take_##A##_##B) {                                                          \
        if (FROM_##A == FROM_HOST && !s->inbox.left) STOP(WAITING);                    \
        now = wait_for(s, source_flag(FROM_##A), wait_for(s, source_flag(FROM_##B), now)); \
        now = later(now, s->ready[op->waits[0]]);                                      \
        if (FROM_##A && FROM_##B) now = later(now, s->ready[op->waits[1]]);            \
        uint32_t on_a, on_b;                                                           \
        if (!take(s, FROM_##A, now, &on_a) || !take(s, FROM_##B, now, &on_b))          \
            STOP(BAD_DATA_ADDRESS);                                                    \
        a = FROM_##A ? on_a : on_b, b = FROM_##B ? on_b : on_a;                        \
        FINISH;                                                                        \
    }

/* Given both halves of a double, an N/S starts once. */
#define GIVE(A, B)                                                                     \
    HANDLER(give_##A##_##B) {                                                          \
        if ((TO_##A == TO_NS || TO_##A == TO_NS2) && TO_##B == TO_##A + 1)             \
            shift(s, TO_##A == TO_NS2, with_low(widened(a), b), now);                  \
        else if (!give(s, TO_##A, now, a) || !give(s, TO_##B, now, b))                 \
            STOP(BAD_DATA_ADDRESS);                                                    \
        NEXT;                                                                          \
    }

#define TAKES(A) B_SOURCES(TAKE, A)
#define GIVES(A) B_DESTINATIONS(GIVE, A)
A_SOURCES(TAKES)
A_DESTINATIONS(GIVES)

#define TAKER(A, B) [FROM_##A][FROM_##B] = take_##A##_##B,
#define GIVER(A, B) [TO_##A][TO_##B] = give_##A##_##B,
#define TAKERS(A) B_SOURCES(TAKER, A)
#define GIVERS(A) B_DESTINATIONS(GIVER, A)
static Handler *const takers[SOURCE_COUNT][SOURCE_COUNT] = {A_SOURCES(TAKERS)};
static Handler *const givers[DESTINATION_COUNT][DESTINATION_COUNT] = {A_DESTINATIONS(GIVERS)};

/* Program memory. An operand there takes a cycle from the fetching of instructions. */

#define REACH(offset)                                       \
    int address = op->number + (offset);                    \
    if (RARELY((unsigned)address >= PROGRAM_WORDS)) {       \
        s->bad_address = address;                           \
        STOP(BAD_PROGRAM_ADDRESS);                          \
    }                                                       \
    now++

#define LOAD(name, offset)                        \
    HANDLER(name) {                               \
        now = later(now, s->ready[op->waits[0]]); \
        REACH(offset);                            \
        a = b = s->program[address] & WORD_MASK;  \
        FINISH;                                   \
    }
LOAD(load, 0)
LOAD(load_indexed, s->registers[REG_X])
LOAD(load_reversed, reversed_byte(s->registers[REG_X]))

INLINE void write_program(State *s, int address, uint32_t word) {
    s->program[address] = word;
    s->decoded[address].begin = undecoded;
}

/* A source is read in the second cycle of its STORE, when the address has been reached. */
#define STORE(SOURCE)                                                 \
    HANDLER(store_##SOURCE) {                                         \
        if (FROM_##SOURCE == FROM_HOST && !s->inbox.left) STOP(WAITING); \
        now = wait_for(s, source_flag(FROM_##SOURCE), now);           \
        REACH(op->action == DO_STORE ? 0 : s->registers[REG_X]);      \
        uint32_t word;                                                \
        if (!take(s, FROM_##SOURCE, now, &word)) STOP(BAD_DATA_ADDRESS); \
        write_program(s, address, word);                              \
        NEXT;                                                         \
    }
SOURCES(STORE)
#define STORER(SOURCE) store_##SOURCE,
static Handler *const storers[SOURCE_COUNT] = {SOURCES(STORER)};

HANDLER(load_register) { set_register(s, op->which, s->program[op->number], ++now); NEXT; }
HANDLER(store_register) { write_program(s, op->number, s->registers[op->which] & 0xFFFF); now++; NEXT; }
HANDLER(set) { set_register(s, op->which, a, now); NEXT; }

/* Modes. */

HANDLER(select_reads) {
    s->selected[0] = op->number, s->selected[1] = op->which;
    access_memory(s, READ_A, now);
    access_memory(s, READ_B, now);
    NEXT;
}

HANDLER(select_writes) { s->selected[2] = op->number, s->selected[3] = op->which; NEXT; }
HANDLER(pointer_mode) { s->reversed[op->number] = op->action == DO_REVERSE; NEXT; }
HANDLER(alu_mode) { s->alu[op->which].mode = op->action; NEXT; }
HANDLER(sum_mode) { s->wide = op->action == DO_WIDE; NEXT; }

HANDLER(shifter_mode) {
    Shifter *shifter = &s->shifter[op->which];
    shifter->mode = op->action, shifter->count = op->number, shifter->least = ZERO_EXPONENT;
    NEXT;
}

/* Jumps. V is known only when the shifters have finished. */

INLINE int64_t wait_for_v(const State *s, int64_t now) {
    return wait_for(s, NS_OUT, wait_for(s, NS2_OUT, now));
}

HANDLER(jump) { GO_TO(op->target); }
HANDLER(jeq) { JUMP_IF(alu_exact(&s->alu[op->which]) == 0); }
HANDLER(jne) { JUMP_IF(alu_exact(&s->alu[op->which]) != 0); }
HANDLER(jlt) { JUMP_IF(alu_exact(&s->alu[op->which]) < 0); }
HANDLER(jge) { JUMP_IF(alu_exact(&s->alu[op->which]) >= 0); }
HANDLER(jgt) { JUMP_IF(alu_exact(&s->alu[op->which]) > 0); }
HANDLER(jle) { JUMP_IF(alu_exact(&s->alu[op->which]) <= 0); }
HANDLER(jv) { now = wait_for_v(s, now); JUMP_IF(s->overflow); }
HANDLER(jnv) { now = wait_for_v(s, now); JUMP_IF(!s->overflow); }
HANDLER(change_v) { now = wait_for_v(s, now); s->overflow = op->action == DO_SETV; NEXT; }

HANDLER(try_bit) {
    if (alu_exact(&s->alu[0]) >= 0) s->sar += s->sar_bit;
    JUMP_IF(s->sar_bit >>= 1);
}

HANDLER(loop) {
    if (s->registers[op->which] <= 0) NEXT;
    s->registers[op->which]--;
    GO_TO(op->target);
}

/* Give the running routine what has been counted since the last call or return. */
INLINE void charge(State *s, int64_t now, int64_t done) {
    int64_t *own = (int64_t *)&s->routines[s->stack[s->depth].routine].own;
    int64_t *counted = (int64_t *)&s->now, *charged = (int64_t *)&s->charged;
    s->now.cycles = now, s->now.instructions = done;
    for (unsigned k = 0; k < sizeof(Tally) / sizeof(int64_t); k++) {
        int64_t count = ((volatile int64_t *)counted)[k]; /* a vector load would stall on the stores */
        own[k] += count - charged[k];
        charged[k] = count;
    }
}

HANDLER(call) {
    if (s->depth == STACK_DEPTH) STOP(STACK_FULL);
    charge(s, now, done);
    s->stack[++s->depth] = (Call){op - s->decoded + 1, op->number, now};
    s->routines[op->number].calls++;
    GO_TO(op->target);
}

HANDLER(return_from_call) {
    if (!s->depth) STOP(STACK_EMPTY);
    charge(s, now, done);
    Call ended = s->stack[s->depth--];
    s->routines[ended.routine].total_cycles += now - ended.entered;
    GO_TO(&s->decoded[ended.return_address]);
}

HANDLER(halt) { STOP(HALTED); }
HANDLER(illegal) { STOP(BAD_INSTRUCTION); }

/* DMA. */

HANDLER(start_transfer) {
    int address = s->registers[REG_DA], count = later(s->registers[REG_DN], 0);
    if (s->dma.busy) {
        if (!end_transfer(s)) STOP(WAITING);
        now = later(now, transfer_end(s));
    }
    if (address < 0 || address + count > DATA_WORDS) {
        s->bad_address = address < 0 ? address & 0xFFFF : DATA_WORDS;
        STOP(BAD_DATA_ADDRESS);
    }
    s->dma = (Transfer){true, op->action == DO_DMA_IN, address, count, now, s->now.memory_cycles};
    for (int k = 0; !s->dma.inward && k < count; k++) give_host(s, s->data[address + k]);
    NEXT;
}

HANDLER(jbusy) {
    if (s->dma.busy && now >= transfer_end(s) && !end_transfer(s)) STOP(WAITING);
    JUMP_IF(s->dma.busy);
}

/* Decoding. */

static Handler *const plain_handlers[ACTION_COUNT] = {
    [DO_LOAD] = load, [DO_LOAD_INDEXED] = load_indexed, [DO_LOAD_REVERSED] = load_reversed,
    [DO_LOAD_REGISTER] = load_register, [DO_STORE_REGISTER] = store_register,
    [DO_READ] = select_reads, [DO_WRITE] = select_writes,
    [DO_JUMP] = jump, [DO_JEQ] = jeq, [DO_JNE] = jne, [DO_JLT] = jlt, [DO_JGE] = jge,
    [DO_JGT] = jgt, [DO_JLE] = jle, [DO_JV] = jv, [DO_JNV] = jnv, [DO_TRY] = try_bit,
    [DO_LOOP] = loop, [DO_CALL] = call, [DO_RETURN] = return_from_call, [DO_HALT] = halt,
    [DO_CLEARV ... DO_SETV] = change_v, [DO_ADD ... DO_COMPARE] = alu_mode,
    [DO_NARROW ... DO_WIDE] = sum_mode, [DO_NORM ... DO_SHIFT_ROUND] = shifter_mode,
    [DO_FORWARD ... DO_REVERSE] = pointer_mode, [DO_DMA_IN ... DO_DMA_OUT] = start_transfer,
    [DO_JBUSY] = jbusy,
};

/* The form of a word and its operands in the order of the syntax, or NULL if it is illegal. */
static const Form *read_fields(const State *s, uint32_t word, int *operands) {
    const Form *form = s->form, *end = form + s->forms;
    while (form < end && (word & form->mask) != form->match) form++;
    if (form == end) return 0;
    for (int k = 0; k < form->fields; k++) {
        const Field *field = &form->field[k];
        int code = (word >> field->shift) & ((1 << field->width) - 1);
        if (field->named && (code = field->meaning[code]) < 0) return 0;
        if (field->is_signed) code -= code >> (field->width - 1) << field->width;
        operands[k] = code;
    }
    return form;
}

static Handler *lone_taker(int source) {
    return takers[source][FROM_NONE] ? takers[source][FROM_NONE] : takers[FROM_NONE][source];
}

static void give_alone(Op *op, int to) {
    op->finish = givers[to][TO_NONE] ? givers[to][TO_NONE] : givers[TO_NONE][to];
    op->waits[0] = destination_flag(to);
}

static Op decode(State *s, uint32_t word) {
    int x[MOST_FIELDS] = {0};
    const Form *form = read_fields(s, word, x);
    if (!form) return (Op){.begin = illegal};
    Op op = {plain_handlers[form->action], .number = x[0], .which = form->unit, .action = form->action};
    switch (form->action) {
    case DO_MOV_BOTH:
        op.begin = takers[x[0]][x[2]], op.finish = givers[x[1]][x[3]];
        op.waits[0] = destination_flag(x[1]), op.waits[1] = destination_flag(x[3]);
        break;
    case DO_MOV_ONE: op.begin = lone_taker(x[0]); give_alone(&op, x[1]); break;
    case DO_LOAD: case DO_LOAD_INDEXED: case DO_LOAD_REVERSED: give_alone(&op, x[1]); break;
    case DO_STORE: case DO_STORE_INDEXED: op.begin = storers[x[0]], op.number = x[1]; break;
    case DO_SET: op.begin = lone_taker(x[0]), op.finish = set, op.which = x[1]; break;
    case DO_LOAD_REGISTER: case DO_READ: case DO_WRITE: op.which = x[1]; break;
    case DO_STORE_REGISTER: case DO_LOOP: op.which = x[0], op.number = x[1]; break;
    }
    op.target = &s->decoded[op.number & (PROGRAM_WORDS - 1)];
    return op;
}

/* An instruction with a breakpoint stays undecoded, so that no other has to look for one. */
HANDLER(undecoded) {
    int pc = op - s->decoded;
    if (s->breakpoint[pc] && done != s->resumed_at) STOP(BREAKPOINT);
    if (pc == PROGRAM_WORDS) {
        s->bad_address = pc;
        STOP(BAD_PROGRAM_ADDRESS);
    }
    *op = decode(s, s->program[pc]);
    Handler *begin = op->begin;
    if (s->breakpoint[pc]) op->begin = undecoded;
    return begin(s, op, now, done, a, b);
}

/* For a state of zeros. */
static void switch_on(State *s) {
    for (int k = 0; k <= PROGRAM_WORDS; k++) s->decoded[k].begin = undecoded;
    for (int k = 0; k < 4; k++) s->selected[k] = REG_P0 + k, s->registers[REG_S0 + k] = 1;
    for (int k = 0; k < 2; k++) {
        s->alu[k].mode = DO_ADD;
        s->shifter[k].mode = DO_SHIFT, s->shifter[k].least = ZERO_EXPONENT;
    }
}

/* Run at least one instruction, until something stops the machine. */
static void run(State *s, int64_t deadline) {
    s->resumed_at = s->now.instructions;
    do {
        Op *op = &s->decoded[s->pc];
        s->pause = lesser(deadline, s->now.cycles + CHAIN_CYCLES);
        op->begin(s, op, s->now.cycles, s->now.instructions, 0, 0);
        if (s->stop != RUNNING) break;
        if (s->breakpoint[s->pc]) s->stop = BREAKPOINT;
        else if (s->now.cycles >= deadline) s->stop = OUT_OF_TIME;
        else if (s->outbox_used >= OUTBOX_WORDS) s->stop = OUTBOX_FULL;
    } while (s->stop == RUNNING);
    charge(s, s->now.cycles, s->now.instructions);
}

#endif
