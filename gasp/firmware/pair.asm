; PAIR: put the closest real roots of ACOEF in one section, where they can turn complex (4.9.2).

roots:      .space MOST
unpaired:   .space MOST
partners:   .table i, MOST, i + 1 - 2 * (i % 2)
nearest:    .word 0                     ; the least gap, between roots one and other
one:        .word 0
other:      .word 0
root:       .word 0
group_end:  .word 0

PAIR:   FOR     k, #0, @section
        STORE   ZERO -> unpaired[X]
        STORE   ZERO -> unpaired+1[X]
        IF      first_order[X], NE, #0, @section_next
        LOAD    ACOEF[X] -> MX
        LOAD    ACOEF[X] -> MY
        MODE    SHIFT -2
        MOV     SUM => NS
        LOAD    ACOEF+1[X] -> MX
        LOAD    #ONE -> MY
        MODE    SUB
        MOV     NS => I
        MOV     SUM => J
        JLT     @section_next
        MOV     ALU => I                ; a^2/4 - b; its square root by successive approximation
        MODE    SHIFT 0
        MOV     ZERO -> SAR
@bit:   MOV     SAR -> NS
        MOV     NS -> MX, NS -> MY
        MOV     SUM => J
        TRY     @bit
        STORE   SAR -> temp
        MINUS   #0, ACOEF[X]
        MODE    SHIFT -1
        MOV     ALU -> NS
        STORE   NS -> root
        SUB     root, temp, roots[X]
        ADD     root, temp, roots+1[X]
        COPY    #1, unpaired[X]
        STORE   ALU -> unpaired+1[X]
        NEXT    k, #2, size, @section

@search:
        COPY    #0x7FFF, nearest
        FOR     j, #0, @one
        IF      unpaired[X], EQ, #0, @one_next
        COPY    roots[X], root
        COPY    size, group_end         ; zeros pair with zeros, and poles with poles
        IF      j, GE, border, @later
        COPY    border, group_end
@later: ADD     j, #1, k
        FOR     k, k, @other
        IF      unpaired[X], EQ, #0, @other_next
        SUB     root, roots[X], temp
        ABS     temp, temp
        IF      temp, GE, nearest, @other_next
        STORE   ALU -> nearest
        COPY    j, one
        COPY    k, other
        NEXT    k, #1, group_end, @other
        NEXT    j, #1, size, @one
        IF      nearest, EQ, #0x7FFF, @done

        LOAD    one -> X
        STORE   ZERO -> unpaired[X]
        COPY    partners[X], one
        SET     ALU -> X
        STORE   ZERO -> unpaired[X]
        IF      one, EQ, other, @search
        COPY    roots[X], root          ; trade the partner for the nearer root
        LOAD    other -> X
        COPY    roots[X], temp
        COPY    root, roots[X]
        CALL    REBUILD
        LOAD    one -> X
        COPY    temp, roots[X]
        CALL    REBUILD
        JUMP    @search
@done:  RETURN

; The coefficients of the section that has root X, from its roots.
REBUILD:
        STORE   X -> k
        ATMOST  k, partners[X]
        LOAD    k -> X
        ADD     roots[X], roots+1[X], a
        SUB     #0, a, ACOEF[X]
        LOAD    roots[X] -> MX
        LOAD    roots+1[X] -> MY
        MODE    SHIFT.R 2
        MOV     SUM => NS
        STORE   NS -> ACOEF+1[X]
        RETURN
