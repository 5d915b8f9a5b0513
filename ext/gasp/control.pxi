# The control section: decoding, one instruction, and the run loop. Needs units.pxi.

cdef enum:
    MOST_FORMS = 64

# A row of the table in gasp/isa.py.
cdef struct Field:
    int shift
    int width
    bint signed_
    bint named
    int meaning[16]  # of each code of a named field; negative if it is illegal

cdef struct Form:
    uint32_t mask
    uint32_t match
    int action
    int fields
    Field field[4]

cdef struct Decoder:
    int forms
    Form form[MOST_FORMS]


cdef void decode(const Decoder* decoder, uint32_t word, Instruction* out) noexcept nogil:
    cdef const Form* form
    cdef const Field* field
    cdef int f, k, code
    out.action = ILLEGAL
    for f in range(decoder.forms):
        form = &decoder.form[f]
        if word & form.mask != form.match:
            continue
        for k in range(form.fields):
            field = &form.field[k]
            code = word >> field.shift & (1 << field.width) - 1
            if field.named:
                code = field.meaning[code]
                if code < 0:
                    return
            elif field.signed_:
                code -= code >> (field.width - 1) << field.width
            out.operand[k] = code
        out.action = form.action
        return


cdef inline void wait_for(State* s, int port) noexcept nogil:
    s.now.cycles = max(s.now.cycles, s.ready[port])


cdef inline bint can_take(State* s, int port) noexcept nogil:
    if port == FROM_HOST and s.inbox_left == 0:
        s.stop = WAITING
        return False
    wait_for(s, port)
    return True


cdef inline bint can_give(State* s, int port) noexcept nogil:
    if port == TO_HOST and s.outbox_used == OUTBOX_WORDS:
        s.stop = OUTBOX_FULL
        return False
    wait_for(s, port)
    return True


cdef inline bint reach(State* s, int address) noexcept nogil:
    """An operand in program memory takes a cycle from the fetching of instructions."""
    if not 0 <= address < PROGRAM_WORDS:
        s.stop, s.bad_address = BAD_PROGRAM_ADDRESS, address
        return False
    s.now.cycles += 1
    return True


cdef inline void store(State* s, int address, uint32_t word) noexcept nogil:
    s.program[address] = word
    s.decoded[address].action = UNDECODED


cdef inline int reversed_byte(int x) noexcept nogil:
    x = (x & 0x0F) << 4 | x >> 4 & 0x0F
    x = (x & 0x33) << 2 | x >> 2 & 0x33
    return (x & 0x55) << 1 | x >> 1 & 0x55


cdef inline void charge(State* s) noexcept nogil:
    """Give the running routine what has been counted since the last call or return."""
    cdef Tally* own = &s.routines[s.stack[s.depth].routine].own
    own.cycles += s.now.cycles - s.charged.cycles
    own.instructions += s.now.instructions - s.charged.instructions
    own.alu_reads += s.now.alu_reads - s.charged.alu_reads
    own.memory_cycles += s.now.memory_cycles - s.charged.memory_cycles
    own.multiplier_ticks += s.now.multiplier_ticks - s.charged.multiplier_ticks
    own.shifter_cycles += s.now.shifter_cycles - s.charged.shifter_cycles
    s.charged = s.now


cdef inline void enter(State* s, int routine, int return_address) noexcept nogil:
    charge(s)
    s.depth += 1
    s.stack[s.depth] = Frame(return_address, routine, s.now.cycles)
    s.routines[routine].calls += 1


cdef inline int leave(State* s) noexcept nogil:
    cdef Frame* frame = &s.stack[s.depth]
    charge(s)
    s.routines[frame.routine].total_cycles += s.now.cycles - frame.entered
    s.depth -= 1
    return frame.return_address


cdef inline int execute(State* s, const Instruction* op, int pc) noexcept nogil:
    """Do one instruction but for its own cycle, and return the next address."""
    cdef int action = op.action, first = op.operand[0], second = op.operand[1]
    cdef uint32_t word, other
    if action == MOV_BOTH:
        if can_take(s, first) and can_give(s, second):
            wait_for(s, op.operand[2])
            wait_for(s, op.operand[3])
            word = take(s, first)
            other = take(s, op.operand[2])
            if second == TO_NS and op.operand[3] == TO_NSL:
                latch_high(&s.operand, word)  # the unit starts once, on both halves
            else:
                give(s, second, word)
            give(s, op.operand[3], other)
    elif action == MOV_ONE:
        if can_take(s, first) and can_give(s, second):
            give(s, second, take(s, first))
    elif action == LOAD or action == LOAD_INDEXED or action == LOAD_REVERSED:
        if action == LOAD_INDEXED:
            first += s.registers[<int>X]
        elif action == LOAD_REVERSED:
            first += reversed_byte(s.registers[<int>X])
        if can_give(s, second) and reach(s, first):
            give(s, second, s.program[first])
    elif action == STORE or action == STORE_INDEXED:
        if action == STORE_INDEXED:
            second += s.registers[<int>X]
        if can_take(s, first) and reach(s, second):
            store(s, second, take(s, first))
    elif action == LOAD_REGISTER:
        reach(s, first)
        set_register(s, second, s.program[first])
    elif action == STORE_REGISTER:
        reach(s, second)
        store(s, second, s.registers[first] & 0xFFFF)
    elif action == SET:
        if can_take(s, first):
            set_register(s, second, take(s, first))
    elif action == READ:
        s.selected[0], s.selected[1] = first, second
        access_memory(s, FROM_MA)
        access_memory(s, FROM_MB)
    elif action == WRITE:
        s.selected[2], s.selected[3] = first, second
    elif action == LOOP:
        if s.registers[first] > 0:
            s.registers[first] -= 1
            return second
    elif action == JUMP:
        return first
    elif action == JEQ:
        return first if alu_exact(s) == 0 else pc + 1
    elif action == JNE:
        return first if alu_exact(s) != 0 else pc + 1
    elif action == JLT:
        return first if alu_exact(s) < 0 else pc + 1
    elif action == JGE:
        return first if alu_exact(s) >= 0 else pc + 1
    elif action == JGT:
        return first if alu_exact(s) > 0 else pc + 1
    elif action == JLE:
        return first if alu_exact(s) <= 0 else pc + 1
    elif action == JV or action == JNV:
        wait_for(s, FROM_NS)
        return first if s.overflow == (action == JV) else pc + 1
    elif action == TRY:
        approximate(s)
        return first if s.sar_bit else pc + 1
    elif action == CALL:
        if s.depth == STACK_DEPTH:
            s.stop = STACK_FULL
        else:
            enter(s, first, pc + 1)
            return first
    elif action == RETURN:
        if s.depth == 0:
            s.stop = STACK_EMPTY
        else:
            return leave(s)
    elif action == CLEARV or action == SETV:
        wait_for(s, FROM_NS)
        s.overflow = action == SETV
    elif action == ADD or action == SUB or action == OR or action == COMPARE:
        s.alu_mode = <Action>action
    elif action == NARROW or action == WIDE:
        s.wide = action == WIDE
    elif (
        action == NORM or action == NORM_ROUND or action == ALIGN or action == ALIGN_ROUND
        or action == SHIFT or action == SHIFT_ROUND
    ):
        s.shifter_mode, s.count, s.least = <Action>action, first, ZERO_EXPONENT
    elif action == HALT:
        s.stop = HALTED
    else:
        s.stop = BAD_INSTRUCTION
    return pc + 1


cdef void run(State* s, const Decoder* decoder, int64_t deadline) noexcept nogil:
    """Run until something stops the machine. An instruction that stops it is not completed."""
    cdef int pc = s.pc, following
    cdef Instruction* op = &s.decoded[pc]
    s.stop = RUNNING
    while True:
        if op.action == UNDECODED:
            if pc == PROGRAM_WORDS:
                s.stop, s.bad_address = BAD_PROGRAM_ADDRESS, pc
                break
            decode(decoder, s.program[pc], op)
        following = execute(s, op, pc)
        if s.stop != RUNNING:
            break
        pc = following
        op = &s.decoded[pc]
        s.now.cycles += 1
        s.now.instructions += 1
        if op.breakpoint or s.now.cycles >= deadline:
            s.stop = BREAKPOINT if op.breakpoint else OUT_OF_TIME
            break
    s.pc = pc
    charge(s)
