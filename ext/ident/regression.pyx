"""Least squares on a ladder of all-pass sections. ident/tracking/system/ladder.py has the maths."""

from arrays cimport Rows, copy_of, doubles, row, rows
from libc.math cimport log, sqrt
from libc.string cimport memcpy, memset

from polezero._ident._marquardt cimport Problem, Result, matrix_stride, minimize

import numpy as np

cdef extern from "regression.h" nogil:
    void filter_stage(const double*, double, double, int, long, double*, double*)
    void add_column(const double*, double, long, double*)
    void add_products(double**, int, int, int, long, long, double*, int)
    void standard_scores(const double*, long, long, double*, double*)

cdef enum:
    MOST_STAGES = 40
    MOST_COLUMNS = 112
    CHUNK = 512  # rows whose products are summed together, while they are in the cache
    LEAD = 8  # zeros before each sequence, so that a delayed one is an earlier pointer

cdef double RIDGE = 1e-14  # of a column's energy: about the rounding of its products
cdef double TRANSIENT_NEPERS = 30  # the decay after which a free response counts as over


cdef struct Stage:
    int section  # or -1 for a plain delay
    int order
    bint tapped


cdef struct Exits:
    int max_iterations
    double cost_tolerance
    double radius
    double floor  # added to the cost


cdef struct Ladder:
    long count  # of rows
    const double* output
    const double* driver
    bint predicts  # the driver is the output's own past
    double floor
    int stage_count
    Stage stages[MOST_STAGES]
    double* memory  # for the sequences, `spacing` apart
    long spacing
    # The columns are: the free response, the taps, a constant; the derivatives; the residual.
    int transients, linear, size
    double* columns[MOST_COLUMNS]
    long rows[MOST_COLUMNS]  # of each linear column; those of the free response end early
    int coefficient_of[MOST_COLUMNS]  # for each derivative, its place in x
    double gram[MOST_COLUMNS][MOST_COLUMNS]  # becomes its own Cholesky factor
    double weights[MOST_COLUMNS]  # of the linear columns
    double metric[3 * MOST_STAGES]
    double latest[2 * MOST_STAGES]  # the x that all this is for


cdef enum:  # the first sequences in memory
    ONES, RESIDUAL, PASSED, FIRST_STAGE


cdef inline double* sequence(const Ladder* ladder, int index) noexcept nogil:
    return ladder.memory + index * ladder.spacing + LEAD


cdef double decay_time(const double* section) noexcept nogil:
    """The samples for which a section's free response lasts."""
    cdef double middle = 0.5 * section[0], square = middle * middle - section[1]
    cdef double radius = sqrt(section[1]) if square < 0 else abs(middle) + sqrt(square)
    return TRANSIENT_NEPERS / -log(min(max(radius, 0.1), 1 - 1e-7))


cdef int run_stages(Ladder* ladder, const double* x, bint free, int column) noexcept nogil:
    """Make the columns of the taps, or of the free response. Return the next column's place."""
    cdef long count = 0 if free else ladder.count
    cdef double* passed = sequence(ladder, PASSED)
    cdef const double* entering = ladder.driver
    cdef double* inner
    cdef Stage stage
    cdef int k, delay
    cdef bint tapped
    if free:
        memset(passed, 0, ladder.count * sizeof(double))
        passed[0], entering = 1, passed
    for k in range(ladder.stage_count):
        stage, inner = ladder.stages[k], sequence(ladder, FIRST_STAGE + 3 * k + free)
        tapped = free or stage.tapped
        if free:
            count = max(count, <long>decay_time(x + 2 * stage.section) if stage.section >= 0 else 0)
            count = min(count + 4, ladder.count)
        if stage.section >= 0:
            filter_stage(
                entering, x[2 * stage.section], x[2 * stage.section + 1], stage.order, count,
                inner, passed if tapped else NULL,
            )
        else:
            memcpy(inner, entering, count * sizeof(double))
            if k + 1 < ladder.stage_count:
                memcpy(passed, inner - stage.order, count * sizeof(double))
        entering = passed if tapped else inner
        for delay in range(stage.order if tapped else 0):
            ladder.columns[column], ladder.rows[column] = inner - delay, count
            column += 1
    return column


cdef void sum_products(Ladder* ladder, int top, int size, long begin, long end) noexcept nogil:
    """Fill the rows of `gram` from `top` to `size`, over a stretch of the window."""
    cdef int i, left = 0
    cdef long stop
    for i in range(top, size):
        memset(ladder.gram[i], 0, size * sizeof(double))
    while begin < end:
        while ladder.rows[left] <= begin:
            left += 1
        stop = min(begin + CHUNK, end, ladder.rows[left])
        add_products(
            ladder.columns, max(top, left), left, size, begin, stop, ladder.gram[0], MOST_COLUMNS
        )
        begin = stop


cdef void eliminate(Ladder* ladder, int top, int size) noexcept nogil:
    """Cholesky's steps for the linear columns. The rest is left with what they do not explain.

    A column that the earlier ones already span is left out: its diagonal becomes 0.
    """
    cdef int i, j, k
    cdef double total, ridge
    cdef double* line
    for i in range(top, size):
        line = ladder.gram[i]
        ridge = RIDGE * line[i]
        for j in range(i + 1):
            total = line[j]
            for k in range(min(j, ladder.linear)):
                total -= line[k] * ladder.gram[j][k]
            if j >= ladder.linear:
                line[j] = total + (10 * ridge if i == j else 0)
            elif j < i:
                line[j] = total / ladder.gram[j][j] if ladder.gram[j][j] else 0
            else:
                line[j] = sqrt(total + ridge) if total > ridge else 0


cdef double ladder_cost(Problem* p, const double* x) noexcept nogil:
    """The least sum of squares that any linear weights give with the poles x."""
    cdef Ladder* ladder = <Ladder*>p.objective
    cdef double* residual = sequence(ladder, RESIDUAL)
    cdef double total
    cdef int linear, i, j
    memcpy(ladder.latest, x, 2 * p.sections * sizeof(double))
    ladder.transients = run_stages(ladder, x, True, 0)
    ladder.linear = linear = run_stages(ladder, x, False, ladder.transients) + 1
    ladder.columns[linear - 1], ladder.columns[linear] = sequence(ladder, ONES), residual
    ladder.rows[linear - 1] = ladder.count
    memcpy(residual, ladder.output, ladder.count * sizeof(double))
    sum_products(ladder, 0, linear + 1, 0, ladder.count)
    eliminate(ladder, 0, linear + 1)
    for j in range(linear - 1, -1, -1):
        total = ladder.gram[linear][j]
        for i in range(j + 1, linear):
            total -= ladder.gram[i][j] * ladder.weights[i]
        ladder.weights[j] = total / ladder.gram[j][j] if ladder.gram[j][j] else 0
        add_column(ladder.columns[j], -ladder.weights[j], ladder.rows[j], residual)
    # The elimination has this sum too, but as a difference that loses a close fit's digits.
    total = ladder.floor
    add_products(&residual, 0, 0, 1, 0, ladder.count, &total, 1)
    return total


cdef void add_derivatives(Ladder* ladder, const double* x) noexcept nogil:
    """Add the model's derivatives by x as columns, and the residual after them."""
    cdef double* source = sequence(ladder, RESIDUAL)
    cdef double* inner
    cdef int column = ladder.linear, k, delay, section
    cdef long n
    if not ladder.predicts:
        inner, source = source, sequence(ladder, PASSED)
        for n in range(ladder.count):
            source[n] = inner[n] + ladder.weights[column - 1] - ladder.output[n]
    for k in range(ladder.stage_count):
        section, inner = ladder.stages[k].section, sequence(ladder, FIRST_STAGE + 3 * k + 2)
        if section >= 0:
            filter_stage(source, x[2 * section], x[2 * section + 1], 2, ladder.count, inner, NULL)
            for delay in range(ladder.stages[k].order):
                ladder.columns[column] = inner - 1 - delay
                ladder.coefficient_of[column] = 2 * section + delay
                column += 1
    ladder.columns[column], ladder.size = sequence(ladder, RESIDUAL), column + 1


cdef bint ladder_derivatives(
    Problem* p, const double* x, double* gradient, double* matrix
) noexcept nogil:
    cdef Ladder* ladder = <Ladder*>p.objective
    cdef int stride = matrix_stride(p.sections), i, j, first, second
    add_derivatives(ladder, x)
    sum_products(ladder, ladder.linear, ladder.size, 0, ladder.count)
    eliminate(ladder, ladder.linear, ladder.size)
    memset(matrix, 0, 2 * p.sections * stride * sizeof(double))
    for i in range(ladder.linear, ladder.size - 1):
        first = ladder.coefficient_of[i]
        gradient[first] = -ladder.gram[ladder.size - 1][i]
        for j in range(ladder.linear, i + 1):
            second = ladder.coefficient_of[j]
            matrix[max(first, second) * stride + min(first, second)] = ladder.gram[i][j]
    set_metric(p, x, 1 - 2.0 / ladder.count)
    return True


cdef void set_metric(Problem* p, const double* x, double resolution) noexcept nogil:
    """Damp a step by how much it changes a section's log spectrum, not its coefficients.

    Else a narrow or low pole, with derivatives a million times another's, would freeze the rest.
    """
    cdef int stride = matrix_stride(p.sections), k
    cdef double a, b, variance, scale = 0
    cdef double* block
    for k in range(p.sections):
        a, b = resolution * x[2 * k], resolution * resolution * x[2 * k + 1]
        variance = (1 + b) / ((1 - b) * (1 + b - a) * (1 + b + a))
        p.metric[3 * k] = p.metric[3 * k + 2] = variance
        p.metric[3 * k + 1] = -a * variance / (1 + b) if p.free[2 * k + 1] else 0
        block = p.matrix + 2 * k * (stride + 1)
        scale += (1 - b * b) * (block[0] + block[stride + 1]) + 2 * a * (1 - b) * block[stride]
    for k in range(3 * p.sections):
        p.metric[k] *= abs(scale) / (2 * p.sections)


def standardise(const double[:] values):
    """The values with no mean and a power of 1; their mean; and their deviation, 0 if constant."""
    cdef double level[2]
    cdef long count = values.shape[0], stride = values.strides[0] // <long>sizeof(double)
    if not count:
        raise ValueError("there are no values")
    scores = np.empty(count)
    standard_scores(&values[0], stride, count, doubles(scores, count), level)
    return scores, level[0], level[1]


def lagged_products(values):
    """The sums of values[n] * values[n + lag], for the lags 0, 1 and 2."""
    cdef long count = len(values), lag
    cdef double* pair[2]
    cdef double sums[3][4]
    memset(sums, 0, sizeof(sums))
    pair[0] = doubles(values, count)
    for lag in range(3):
        pair[1] = pair[0] + lag
        add_products(pair, 1, 0, 2, 0, count - lag, sums[lag], 2)
    return sums[0][2], sums[1][2], sums[2][2]


cdef class LadderKernel:
    """The memory for fits to windows of up to `length` rows, with up to `stages` stages."""

    cdef Problem problem
    cdef Ladder ladder
    cdef int most_stages
    cdef long length
    cdef object arrays, window

    def __init__(self, long length, int stages):
        if stages > MOST_STAGES:
            raise ValueError(f"a ladder has at most {MOST_STAGES} stages")
        self.most_stages, self.length = stages, length
        # An odd number of cache lines keeps the sequences from sharing cache sets.
        self.ladder.spacing = 8 * ((length + LEAD + 7) // 8 | 1)
        memory = np.zeros((FIRST_STAGE + 3 * stages, self.ladder.spacing))
        memory[ONES, LEAD:] = 1
        matrix = np.zeros((4 * MOST_STAGES, matrix_stride(MOST_STAGES)))
        self.arrays = memory, matrix
        self.ladder.memory = doubles(memory, len(memory))
        self.problem.matrix, self.problem.metric = doubles(matrix, len(matrix)), self.ladder.metric
        self.problem.objective, self.problem.pair = &self.ladder, True
        self.problem.cost, self.problem.derivatives = ladder_cost, ladder_derivatives

    def solve(self, output, driver, bint predicts, stages, sections, Exits exits):
        """Improve `sections` in place. Return the cost, iterations, linear weights and residual."""
        cdef Ladder* ladder = &self.ladder
        cdef Problem* p = &self.problem
        cdef double* x = doubles(sections, len(sections))
        cdef Result result
        cdef int k
        order = sum([stage[1] for stage in stages])
        if not 0 < len(output) <= self.length or len(stages) > self.most_stages:
            raise ValueError("the window or the ladder is too long for this kernel")
        if 3 * order + 2 > MOST_COLUMNS:
            raise ValueError("the ladder's order is too high")
        self.window = output, driver
        ladder.count, ladder.predicts, ladder.floor = len(output), predicts, exits.floor
        ladder.output, ladder.driver = doubles(output, ladder.count), doubles(driver, ladder.count)
        ladder.stage_count, p.sections = len(stages), len(sections)
        for k, (section, order, tapped) in enumerate(stages):
            ladder.stages[k] = Stage(section, order, tapped)
            if section >= 0:
                p.radius[section] = exits.radius
                p.free[2 * section], p.free[2 * section + 1] = True, order == 2
        p.max_iterations = exits.max_iterations if p.sections else 0
        p.cost_tolerance, p.step_tolerance = exits.cost_tolerance, 1e-12
        with nogil:
            result = minimize(p, x)
            for k in range(2 * p.sections):
                if x[k] != ladder.latest[k]:  # the last trial was turned down
                    ladder_cost(p, x)
        weights = copy_of(ladder.weights, ladder.linear)
        residual = copy_of(sequence(ladder, RESIDUAL), ladder.count)
        return result.cost, result.iterations, weights, residual

    def products(self, int parts):
        """For the last solution, the products of all columns in each part of the window."""
        cdef Ladder* ladder = &self.ladder
        cdef int part, i, j, size
        with nogil:
            add_derivatives(ladder, ladder.latest)
        size = ladder.size
        grams = np.empty((parts, size, size))
        cdef double* gram = doubles(grams, parts)
        with nogil:
            for part in range(parts):
                sum_products(
                    ladder, 0, size, ladder.count * part // parts,
                    ladder.count * (part + 1) // parts,
                )
                for i in range(size):
                    for j in range(i + 1):
                        gram[i * size + j] = gram[j * size + i] = ladder.gram[i][j]
                gram += size * size
        return grams

    def leftover(self, weights):
        """After `products`: the residual less the columns, with a row of weights for each part."""
        cdef Ladder* ladder = &self.ladder
        cdef long parts = len(weights), part, begin, end
        cdef Rows table = rows(weights, parts)
        cdef int j
        if table.width != ladder.size - 1:
            raise ValueError("there must be a weight for each column")
        residual = copy_of(sequence(ladder, RESIDUAL), ladder.count)
        cdef double* left = doubles(residual, ladder.count)
        for part in range(parts):
            begin = ladder.count * part // parts
            for j in range(ladder.size - 1):
                end = ladder.count * (part + 1) // parts
                end = min(end, ladder.rows[j]) if j < ladder.linear else end
                add_column(
                    ladder.columns[j] + begin, -row(table, part)[j], end - begin, left + begin
                )
        return residual
