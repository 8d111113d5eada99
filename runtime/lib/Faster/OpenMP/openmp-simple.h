/* What OpenMP::Simple adds to the C of an Inline::C program. It is included after perl's own headers. */
#ifndef PERLOMP_SIMPLE_H
#define PERLOMP_SIMPLE_H

#include <omp.h>

#include "perlomp/environment.h"
#include "perlomp/arrays.h"
#include "perlomp/verify.h"
#include "perlomp/stack.h"

#define PerlOMP_RET_ARRAY_REF_ret AV *ret = (AV *)sv_2mortal((SV *)newAV());

#endif
