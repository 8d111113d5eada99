# C that uses every macro and function of OpenMP::Simple, and hands the results back to Perl.
package main;
use strict;
use warnings;
use OpenMP::Simple;
use OpenMP::Environment;

my $code;

BEGIN {
    $code = <<'C';
AV *settings() {
    PerlOMP_GETENV_BASIC
    PerlOMP_UPDATE_WITH_ENV__NUM_THREADS
    PerlOMP_UPDATE_WITH_ENV__SCHEDULE
    PerlOMP_UPDATE_WITH_ENV__DEFAULT_DEVICE
    PerlOMP_UPDATE_WITH_ENV__DYNAMIC
    PerlOMP_UPDATE_WITH_ENV__NUM_TEAMS
    PerlOMP_UPDATE_WITH_ENV__TEAMS_THREAD_LIMIT
    PerlOMP_UPDATE_WITH_ENV__MAX_ACTIVE_LEVELS
    PerlOMP_RET_ARRAY_REF_ret
    int values[] = {omp_get_max_threads(), omp_get_default_device(), omp_get_dynamic(), omp_get_max_teams(),
                    omp_get_teams_thread_limit(), omp_get_max_active_levels()};
    for (int i = 0; i < 6; i++)
        av_push(ret, newSViv(values[i]));
    return ret;
}

int nested() {
    PerlOMP_UPDATE_WITH_ENV__NESTED
    return omp_get_max_active_levels() > 1;
}

int team_size() {
    PerlOMP_UPDATE_WITH_ENV__NUM_THREADS
    int size = 0;
    #pragma omp parallel reduction(+ : size)
    size++;
    return size;
}

SV *schedule() {
    PerlOMP_UPDATE_WITH_ENV__SCHEDULE
    omp_sched_t kind;
    int chunk;
    omp_get_schedule(&kind, &chunk);
    return newSVpvf("%d/%d", kind & 7, chunk);
}

int count(SV *array) { return PerlOMP_1D_Array_NUM_ELEMENTS(array); }
int rows(SV *array) { return PerlOMP_2D_AoA_NUM_ROWS(array); }
int columns(SV *array) { return PerlOMP_2D_AoA_NUM_COLS(array); }

SV *adopt(char *text) {
    SV *copy = newSVpv(text, 0);
    free(text);
    return copy;
}

double sum_on_stack(SV *table) {
    int height = rows(table), width = columns(table);
    float cells[height][width];
    PerlOMP_2D_AoA_TO_2D_FLOAT_ARRAY_r(table, height, width, cells);
    double sum = 0;
    for (int i = 0; i < height; i++)
        for (int j = 0; j < width; j++)
            sum += cells[i][j];
    return sum;
}
C

    for my $kind ([ FLOAT => 'float', 'newSVnv' ], [ INT => 'int', 'newSViv' ], [ STRING => 'char *', 'adopt' ]) {
        my ($name, $type, $box) = @$kind;
        $code .= <<"C" for '', '_r';
AV *flat_$name$_(SV *array) {
    PerlOMP_RET_ARRAY_REF_ret
    int length = count(array);
    $type *cells = PerlOMP_TEMPORARY(length * sizeof *cells);
    PerlOMP_1D_Array_TO_1D_${name}_ARRAY$_(array, length, cells);
    for (int i = 0; i < length; i++)
        av_push(ret, $box(cells[i]));
    return ret;
}

AV *table_$name$_(SV *table) {
    PerlOMP_RET_ARRAY_REF_ret
    int height = rows(table), width = columns(table);
    $type (*cells)[width] = PerlOMP_TEMPORARY(height * sizeof *cells);
    PerlOMP_2D_AoA_TO_2D_${name}_ARRAY$_(table, height, width, cells);
    for (int i = 0; i < height * width; i++)
        av_push(ret, $box(cells[i / width][i % width]));
    return ret;
}
C
    }
    $code .= "void verify_$_(SV *array) { PerlOMP_VERIFY_$_(array); }\n"
        for '1D_Array', '2D_AoA', map { ("1D_${_}_ARRAY", "2D_${_}_ARRAY") } qw(FLOAT INT STRING);
}

use Inline C => $code, with => 'OpenMP::Simple', name => 'OpenMPProbe';

1;
