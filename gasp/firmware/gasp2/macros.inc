; Macros of the routines for gasp2.

; PACK's result without its two passes: round to `exponent` as the values are made, starting from
; one that may be too fine. After an overflow, this goes back to try the next.
.macro COARSER again
        CLEARV
        SUB     exponent, #1, exponent
        JGE     {again}
        SETV
        RETURN
.endm

; Start from the exponent that suits values a quarter the size of the last.
.macro FINER
        ADD     exponent, #1, exponent
        ATMOST  exponent, #15
.endm

.macro ROUND_BOTH
        MODE    ALIGN.R 0
        MODE2   ALIGN.R 0
        LOAD    exponent -> COUNT
        LOAD    exponent -> COUNT2
.endm

; Put a sum in I, as DOT would take it. V must be clear.
.macro TOTAL unit
        MOV     {unit} => I
        JNV     @narrow{#}
        CLEARV
        MODE    WIDE
        MOV     {unit} => I
        MODE    NARROW
@narrow{#}:
.endm
