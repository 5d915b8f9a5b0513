# All that the machine holds. The enums name what gasp/isa.py encodes.

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t

cdef enum:
    PROGRAM_WORDS = 8192
    DATA_WORDS = 32768
    STACK_DEPTH = 16
    OUTBOX_WORDS = 256

cpdef enum Action:
    UNDECODED, ILLEGAL, MOV_BOTH, MOV_ONE
    LOAD, LOAD_INDEXED, LOAD_REVERSED, LOAD_REGISTER, STORE, STORE_INDEXED, STORE_REGISTER
    SET, READ, WRITE
    JUMP, JEQ, JNE, JLT, JGE, JGT, JLE, JV, JNV, TRY, LOOP, CALL, RETURN, HALT, CLEARV, SETV
    ADD, SUB, OR, COMPARE, NARROW, WIDE
    NORM, NORM_ROUND, ALIGN, ALIGN_ROUND, SHIFT, SHIFT_ROUND

cpdef enum Port:
    FROM_MA, FROM_MB, FROM_ALU, FROM_ALUL, FROM_SUM, FROM_SUML, FROM_NS, FROM_NSL
    FROM_LEAST, FROM_SAR, FROM_HOST, FROM_CLOCK, FROM_ZERO
    TO_MA, TO_MB, TO_I, TO_IL, TO_J, TO_JL, TO_MX, TO_MY, TO_MADD, TO_MSUB, TO_NS, TO_NSL
    TO_COUNT, TO_SAR, TO_HOST, TO_DAC

cpdef enum Register:
    X, C1, C2, C3, P0, P1, P2, P3

cpdef enum Stop:
    RUNNING, HALTED, WAITING, OUTBOX_FULL, BREAKPOINT, OUT_OF_TIME
    BAD_INSTRUCTION, BAD_DATA_ADDRESS, BAD_PROGRAM_ADDRESS, STACK_FULL, STACK_EMPTY

cdef enum:
    PORTS = 29

cdef struct Instruction:
    uint8_t action
    uint8_t breakpoint
    int16_t operand[4]

# Two words: a 32-bit mantissa, and an 8-bit exponent whose upper half is in the low word.
cdef struct Double:
    int32_t mantissa
    int8_t exponent

# What the profiler counts. The last four are the time for which a unit was busy.
cdef struct Tally:
    int64_t cycles
    int64_t instructions
    int64_t alu_reads
    int64_t memory_cycles
    int64_t multiplier_ticks
    int64_t shifter_cycles

cdef struct Routine:
    int64_t calls
    int64_t total_cycles  # with the routines that it calls
    Tally own

cdef struct Frame:
    int return_address
    int routine
    int64_t entered

cdef struct State:
    Tally now
    Stop stop
    int pc
    int bad_address
    int64_t ready[PORTS]  # the cycle at which each port's busy flag clears
    int16_t registers[8]
    bint overflow

    int selected[4]  # the pointers of read ports A and B, then write ports A and B
    int64_t memory_free

    Action alu_mode
    Double i, j

    uint32_t multiplicand
    int64_t sum
    int sum_exponent
    bint wide
    int64_t multiplier_free  # in ticks

    Action shifter_mode
    int count
    int least
    Double operand, shifted

    int sar, sar_bit
    uint32_t dac

    const uint32_t* inbox
    Py_ssize_t inbox_left
    int outbox_used
    uint32_t outbox[OUTBOX_WORDS]

    int depth
    Frame stack[STACK_DEPTH + 1]  # entry 0 is the main program
    Tally charged  # how much of `now` the routines have been given

    uint32_t program[PROGRAM_WORDS]
    Instruction decoded[PROGRAM_WORDS + 1]  # the last catches a run off the end
    uint32_t data[DATA_WORDS]
    Routine routines[PROGRAM_WORDS]
