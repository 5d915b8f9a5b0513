; COMBINE: leave x + y at the ALU's output, or x - y if `sign` is negative, for the doubles at the
; addresses x_at and y_at. I is left holding x. UPDATE also writes the result over x.

x_at:   .word 0
y_at:   .word 0
sign:   .word 0

COMBINE:
        READ    P0, P0
        MODE    NORM 0
        LOAD    x_at -> P0
        MOV     MA => NS
        LOAD    y_at -> P0
        MOV     MA => NS
        GUARD
        IF      sign, LT, #0, @minus
        MODE    ADD
        JUMP    @align
@minus: MODE    SUB
@align: LOAD    x_at -> P0
        MOV     MA => NS
        LOAD    y_at -> P0
        MOV     NS => I
        MOV     MA => NS
        MOV     NS => J
        RETURN

UPDATE: CALL    COMBINE
        WRITE   P2, P2
        LOAD    x_at -> P2
        MOV     ALU => MA
        RETURN

; Make the double that a unit gives the y of the sums that follow.
.macro ADDEND unit
        WRITE   P2, P2
        LOAD    #TERM -> P2
        MOV     {unit} => MA
        COPY    #TERM, y_at
        COPY    #1, sign
.endm

; Store the address of element `index` of WIDE_GRAD.
.macro SLOPE index, to
        ADD     {index}, {index}, {to}
        ADD     {to}, #WIDE_GRAD, {to}
.endm

; Store the address of element (row, column) of WIDE_MATRIX, for a column up to the row. Changes X.
.macro ELEMENT row, column, to
        LOAD    {row} -> X
        ADD     {column}, {column}, {to}
        ADD     {to}, row_starts[X], {to}
.endm

; Add the addend to an element.
.macro ADDTO row, column
        ELEMENT {row}, {column}, x_at
        CALL    UPDATE
.endm

row_starts: .table row, MOST + 1, WIDE_MATRIX + row * (row + 1)
