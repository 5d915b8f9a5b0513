"""The simulator's core. gasp/machine.py is its front, and checks the arguments."""

include "state.pxi"
include "units.pxi"
include "control.pxi"

from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree


cdef class Core:
    cdef State* state
    cdef Decoder decoder

    def __cinit__(self, forms):
        """Each form is (mask, match, action, [(shift, width, signed, meanings), ...])."""
        cdef Form* form
        cdef Field* field
        self.state = <State*>PyMem_RawCalloc(1, sizeof(State))
        if self.state == NULL:
            raise MemoryError()
        if len(forms) > MOST_FORMS:
            raise ValueError(f"the decoder holds at most {MOST_FORMS} forms")
        self.decoder.forms = len(forms)
        for f, row in enumerate(forms):
            form = &self.decoder.form[<int>f]
            form.mask, form.match, form.action, fields = row
            form.fields = len(fields)
            for k, column in enumerate(fields):
                field = &form.field[<int>k]
                field.shift, field.width, field.signed_, meanings = column
                field.named = bool(meanings)
                for code, meaning in enumerate(meanings):
                    field.meaning[<int>code] = meaning
        self.state.selected[:] = [P0, P1, P2, P3]
        self.state.alu_mode, self.state.shifter_mode = ADD, SHIFT
        self.state.least = ZERO_EXPONENT

    def __dealloc__(self):
        PyMem_RawFree(self.state)

    def run(self, const uint32_t[::1] inbox, int64_t deadline):
        """Return why it stopped, how many words of `inbox` it took, and the words that it gave."""
        cdef State* s = self.state
        s.inbox_left, s.outbox_used = inbox.shape[0], 0
        s.inbox = &inbox[0] if s.inbox_left else NULL
        with nogil:
            run(s, &self.decoder, deadline)
        given = [s.outbox[k] for k in range(s.outbox_used)]
        return s.stop, inbox.shape[0] - s.inbox_left, given

    def read(self, bint data, int address, int count):
        cdef uint32_t* memory = self.span(data, address, count)
        return [memory[k] for k in range(count)]

    def write(self, bint data, int address, list words):
        cdef uint32_t* memory = self.span(data, address, len(words))
        cdef int k
        for k in range(len(words)):
            memory[k] = words[k] & 0xFFFFF
            if not data:
                self.state.decoded[address + k].action = UNDECODED

    def set_breakpoint(self, int address, bint wanted):
        self.span(False, address, 1)
        self.state.decoded[address].breakpoint = wanted

    cdef uint32_t* span(self, bint data, int address, Py_ssize_t count) except NULL:
        if address < 0 or count < 0 or address + count > (DATA_WORDS if data else PROGRAM_WORDS):
            raise IndexError(address)
        return (&self.state.data[0] if data else &self.state.program[0]) + address

    @property
    def pc(self):
        return self.state.pc

    @pc.setter
    def pc(self, int address):
        self.span(False, address, 1)
        self.state.pc = address

    @property
    def cycles(self):
        return self.state.now.cycles

    @property
    def instructions(self):
        return self.state.now.instructions

    @property
    def bad_address(self):
        return self.state.bad_address

    def registers(self):
        """What a programmer can see, without the side effects of reading a source."""
        cdef State* s = self.state
        return {
            **{register.name: s.registers[<int>register] for register in Register},
            "V": int(s.overflow),
            "read": [Register(<Register>s.selected[k]).name for k in range(2)],
            "write": [Register(<Register>s.selected[k]).name for k in range(2, 4)],
            "alu_mode": Action(s.alu_mode).name,
            "I": s.i,
            "J": s.j,
            "MX": s.multiplicand,
            "SUM": {"mantissa": s.sum, "exponent": s.sum_exponent},
            "wide": s.wide,
            "shifter_mode": Action(s.shifter_mode).name,
            "COUNT": s.count,
            "NS": s.shifted,
            "LEAST": s.least,
            "SAR": <int16_t>(s.sar + s.sar_bit),
            "DAC": s.dac,
            "stack": [s.stack[k].return_address for k in range(1, s.depth + 1)],
        }

    def routines(self):
        """The counts of each routine that has run, by its address. Open calls count so far."""
        cdef State* s = self.state
        cdef int k
        found = {k: s.routines[k] for k in range(PROGRAM_WORDS) if s.routines[k].own.cycles}
        for k in range(s.depth + 1):
            if s.stack[k].routine in found:
                found[s.stack[k].routine]["total_cycles"] += s.now.cycles - s.stack[k].entered
        return found
