# The units behind the sources and destinations, and their times. Needs state.pxi.
#
# A unit's result is worked out when its operand is latched; `ready` says when it may be read.

cdef enum:
    TICKS = 3  # of 30 ns in a cycle: the multiplier has its own clock
    PRODUCT_TICKS = 8
    HOST_CYCLES = 22
    GUARD_BITS = 10
    PRODUCT_BIAS = 9  # the exponent of a product is the sum of its factors' less this
    ZERO_EXPONENT = 63
    LAST_EXPONENT = 15


cdef inline uint32_t high_word(Double value) noexcept nogil:
    return (value.exponent & 15) << 16 | <uint32_t>value.mantissa >> 16


cdef inline uint32_t low_word(Double value) noexcept nogil:
    return (value.exponent >> 4 & 15) << 16 | value.mantissa & 0xFFFF


cdef inline void latch_high(Double* latch, uint32_t word) noexcept nogil:
    latch.mantissa = <int32_t>(word << 16)
    latch.exponent = word >> 16


cdef inline void latch_low(Double* latch, uint32_t word) noexcept nogil:
    latch.mantissa = latch.mantissa & ~0xFFFF | <int32_t>(word & 0xFFFF)
    latch.exponent = <int8_t>(latch.exponent & 15 | word >> 16 << 4)


cdef inline int32_t fit_32_bits(State* s, int64_t value) noexcept nogil:
    if value != <int32_t>value:
        s.overflow = True
    return <int32_t>value


cdef inline void access_memory(State* s, int port) noexcept nogil:
    """The controller serves one port a cycle, in the order of asking."""
    s.memory_free = max(s.memory_free, s.now.cycles) + 1
    s.ready[port] = s.memory_free
    s.now.memory_cycles += 1


cdef inline uint32_t* next_word(State* s, int selector, int port) noexcept nogil:
    cdef int16_t* pointer = &s.registers[s.selected[selector]]
    cdef int address = pointer[0]
    if address < 0:
        s.stop, s.bad_address = BAD_DATA_ADDRESS, address & 0xFFFF
        return NULL
    pointer[0] = <int16_t>(address + 1)
    access_memory(s, port)
    return &s.data[address]


cdef inline void set_register(State* s, int register, uint32_t word) noexcept nogil:
    s.registers[register] = <int16_t>word
    if s.selected[0] == register:
        access_memory(s, FROM_MA)
    if s.selected[1] == register:
        access_memory(s, FROM_MB)


cdef inline int64_t alu_exact(State* s) noexcept nogil:
    if s.alu_mode == ADD:
        return <int64_t>s.i.mantissa + s.j.mantissa
    if s.alu_mode == OR:
        return s.i.mantissa | s.j.mantissa
    return <int64_t>s.i.mantissa - s.j.mantissa


cdef inline Double alu_result(State* s) noexcept nogil:
    cdef Double result = s.i
    if s.alu_mode != COMPARE:
        result.mantissa = fit_32_bits(s, alu_exact(s))
    return result


cdef inline void multiply(State* s, uint32_t word, int64_t sum, int sign) noexcept nogil:
    cdef int64_t start = max(s.multiplier_free, TICKS * (s.now.cycles + 1))
    cdef int64_t latches_free = (start + TICKS - 1) // TICKS - 1
    sum += sign * <int64_t><int16_t>word * <int16_t>s.multiplicand
    s.sum = <int64_t>(<unsigned long long>sum << (32 - GUARD_BITS)) >> (32 - GUARD_BITS)
    s.sum_exponent = <int>(word >> 16) + <int>(s.multiplicand >> 16) - PRODUCT_BIAS
    s.multiplier_free = start + PRODUCT_TICKS
    s.now.multiplier_ticks += PRODUCT_TICKS
    # The latches hold one pair of operands while the pair before is being multiplied.
    s.ready[<int>TO_MX] = s.ready[<int>TO_MY] = latches_free
    s.ready[<int>TO_MADD] = s.ready[<int>TO_MSUB] = latches_free
    s.ready[<int>FROM_SUM] = s.ready[<int>FROM_SUML] = (s.multiplier_free + TICKS - 1) // TICKS


cdef inline Double sum_result(State* s) noexcept nogil:
    cdef Double result
    if s.wide:
        result.mantissa = <int32_t>(s.sum >> GUARD_BITS)
        result.exponent = s.sum_exponent - GUARD_BITS // 2
    else:
        result.mantissa, result.exponent = fit_32_bits(s, s.sum), s.sum_exponent
    return result


cdef inline void shift(State* s) noexcept nogil:
    """Run the normalizer/shifter, which takes a cycle to start and a cycle for every two places."""
    cdef Action mode = s.shifter_mode
    cdef int64_t mantissa = s.operand.mantissa
    cdef int exponent = s.operand.exponent, places = 0, cycles
    if mode == NORM or mode == NORM_ROUND:
        if mantissa == 0:
            exponent = ZERO_EXPONENT
        else:
            while -0x20000000 <= mantissa < 0x20000000:
                mantissa *= 4
                places += 2
            exponent += places // 2 + s.count
    else:
        places = s.count
        if mode == ALIGN or mode == ALIGN_ROUND:
            places, exponent = 2 * (s.count - exponent), s.count
        if places > 0:
            places = min(places, 32)
            mantissa = fit_32_bits(s, mantissa * (<int64_t>1 << places))
        else:
            places = min(-places, 32)
            mantissa >>= places

    if mode == NORM_ROUND or mode == ALIGN_ROUND or mode == SHIFT_ROUND:
        mantissa = min((mantissa + 0x8000) >> 16, 0x7FFF) * 0x10000
        if mode == NORM_ROUND and exponent > LAST_EXPONENT:
            mantissa, exponent = 0, LAST_EXPONENT
        if mode != SHIFT_ROUND and not 0 <= exponent <= LAST_EXPONENT:
            s.overflow = True
        exponent &= 15
    s.shifted.mantissa, s.shifted.exponent = <int32_t>mantissa, <int8_t>exponent
    s.least = min(s.least, s.shifted.exponent)

    cycles = 1 + (places + 1) // 2
    s.now.shifter_cycles += cycles
    s.ready[<int>TO_NS] = s.ready[<int>TO_NSL] = s.now.cycles + cycles
    s.ready[<int>FROM_NS] = s.ready[<int>FROM_NSL] = s.now.cycles + 1 + cycles
    s.ready[<int>FROM_LEAST] = s.ready[<int>FROM_NS]


cdef inline void approximate(State* s) noexcept nogil:
    if alu_exact(s) >= 0:
        s.sar += s.sar_bit
    s.sar_bit >>= 1


cdef inline uint32_t take(State* s, int port) noexcept nogil:
    """Read a source."""
    cdef uint32_t* word
    if port == FROM_MA or port == FROM_MB:
        word = next_word(s, port - FROM_MA, port)
        return word[0] if word != NULL else 0
    elif port == FROM_ALU:
        s.now.alu_reads += 1
        return high_word(alu_result(s))
    elif port == FROM_ALUL:
        return low_word(alu_result(s))
    elif port == FROM_SUM:
        return high_word(sum_result(s))
    elif port == FROM_SUML:
        return low_word(sum_result(s))
    elif port == FROM_NS:
        return high_word(s.shifted)
    elif port == FROM_NSL:
        return low_word(s.shifted)
    elif port == FROM_LEAST:
        return s.least & 0xFFFF
    elif port == FROM_SAR:
        return (s.sar + s.sar_bit) & 0xFFFF
    elif port == FROM_HOST:
        s.inbox += 1
        s.inbox_left -= 1
        s.ready[<int>FROM_HOST] = s.now.cycles + HOST_CYCLES
        return (s.inbox - 1)[0]
    elif port == FROM_CLOCK:
        return s.now.cycles * 9 // 100 & 0xFFFF
    return 0


cdef inline void give(State* s, int port, uint32_t word) noexcept nogil:
    """Write a destination."""
    cdef uint32_t* place
    if port == TO_MA or port == TO_MB:
        place = next_word(s, 2 + port - TO_MA, port)
        if place != NULL:
            place[0] = word
    elif port == TO_I:
        latch_high(&s.i, word)
    elif port == TO_IL:
        latch_low(&s.i, word)
    elif port == TO_J:
        latch_high(&s.j, word)
    elif port == TO_JL:
        latch_low(&s.j, word)
    elif port == TO_MX:
        s.multiplicand = word
    elif port == TO_MY:
        multiply(s, word, 0, 1)
    elif port == TO_MADD:
        multiply(s, word, s.sum, 1)
    elif port == TO_MSUB:
        multiply(s, word, s.sum, -1)
    elif port == TO_NS:
        latch_high(&s.operand, word)
        shift(s)
    elif port == TO_NSL:
        latch_low(&s.operand, word)
        shift(s)
    elif port == TO_COUNT:
        s.count = <int8_t>word
    elif port == TO_SAR:
        s.sar, s.sar_bit = <int16_t>word, 0x8000
    elif port == TO_HOST:
        s.outbox[s.outbox_used] = word
        s.outbox_used += 1
        s.ready[<int>TO_HOST] = s.now.cycles + HOST_CYCLES
    elif port == TO_DAC:
        s.dac = word
