; FFT8: the transform of 256 (real, imaginary) pairs at WORK1, in place (7.4.2).
; Eight passes of decimation in time. Each makes doubles, which PACK rescales as a block.

.include "twiddles.inc"

half:           .word 0                 ; butterflies in a group
span:           .word 0                 ; words in half a group
groups:         .word 0
top:            .word 0                 ; the offset of a group
lower_part:     .word 0

; The sum of products is a part of the turned lower value: write the upper one plus and minus it.
.macro BUTTERFLY
        LOAD    #ONE -> MX
        MOV     SUM => J
        MOV     MB -> MY
        WRITE   P2, P2
        MODE    ADD
        MOV     SUM => I
        MOV     ALU => MA
        WRITE   P3, P3
        MODE    SUB
        MOV     ALU => MA
.endm

FFT8:   SHUFFLE
        COPY    #1, half
        COPY    #128, groups
        COPY    #512, count
        COPY    #WORK1, output
@pass:  ADD     half, half, span
        READ    P0, P1
        MODE    SHIFT 0                 ; the N/S serves as a register
        LOAD    #WORK1 -> P0
        LOAD    #SCRATCH -> P3
        TIMES   C2, groups, @group
        STORE   P0 -> top               ; a group starts where the last one's lower half ended
        LOAD    top -> P1
        POINT   P0, top, span
        STORE   P3 -> top
        LOAD    top -> P2
        LOAD    top -> I
        MOV     ALU -> I
        SET     ALU -> P3
        LOAD    span -> X
        TIMES   C1, half, @butterfly
        LOOP    X, @factor
@factor:
        MOV     MA -> NS
        STORE   MA -> lower_part
        LOAD    cosines[X] -> MX
        MOV     NS -> MY
        LOAD    sines[X] -> MX
        LOAD    lower_part -> MADD
        BUTTERFLY
        LOAD    cosines[X] -> MX
        LOAD    lower_part -> MY
        LOAD    sines[X] -> MX
        MOV     NS -> MSUB
        BUTTERFLY
        AGAIN   C1, @butterfly
        AGAIN   C2, @group
        CALL    PACK
        COPY    span, half
        MODE    SHIFT -1
        LOAD    groups -> NS
        STORE   NS -> groups
        IF      groups, GT, #0, @pass
        RETURN
