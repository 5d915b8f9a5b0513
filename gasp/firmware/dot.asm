; DOT: the sum of C1 products of the sequences at P0 and P1, left in the N/S as a normalised double.

DOT:    JV      @done
        READ    P0, P1
        MOV     ZERO -> MX, ZERO -> MY
        JUMP    @next
@term:  MOV     MA -> MX, MB -> MADD
@next:  LOOP    C1, @term
        MODE    NORM 0
        MOV     SUM => NS
        JNV     @done
        CLEARV                          ; the sum has grown into the guard bits
        MODE    WIDE
        MOV     SUM => NS
        MODE    NARROW
@done:  RETURN
