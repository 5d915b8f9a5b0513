; The tables of RFFT, and its first step.

; Indexed by 256 - k.
less:           .table i, 257, word(8192 - round(8192 * sin(pi * (256 - i) / 256)), 8)
more:           .table i, 257, word(8192 + round(8192 * sin(pi * (256 - i) / 256)), 8)
half_cosines:   .table i, 257, coef(cos(pi * (256 - i) / 256) / 2)

.macro WRAP
        READ    P0, P0
        WRITE   P2, P2
        LOAD    #WORK1 -> P0
        LOAD    #WORK1 + 512 -> P2
        MOV     MA => MA                ; Z[256] is Z[0]
.endm
