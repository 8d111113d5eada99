/* Arithmetic on unboxed values. */

#define FX_EXACT_LIMIT 9007199254740992.0

/* True for every whole number below FX_EXACT_LIMIT, and for no fraction. */
FX_INLINE bool fx_may_be_whole(NV x)
{
#if defined __SSE4_1__ || defined __aarch64__
    return x == __builtin_trunc(x);
#else
    return x == (NV)(IV)x;
#endif
}

/* False for NaN, which spares a branch. */
FX_INLINE bool fx_is_fraction(NV x)
{
#if defined __SSE4_1__ || defined __aarch64__
    return __builtin_islessgreater(x, __builtin_trunc(x));
#else
    return fabs(x) < FX_EXACT_LIMIT && x != (NV)(IV)x;
#endif
}

FX_INLINE bool fx_whole(NV x)
{
    return fx_may_be_whole(x) && fabs(x) < FX_EXACT_LIMIT;
}

/* Whether perl holds as an integer the result `x` of an operation on `left` and `right`. */
FX_INLINE bool fx_is_integer(NV x, NV left, NV right)
{
    return fx_whole(left) && fx_whole(right) && fx_whole(x);
}

FX_INLINE NV fx_integer_zero(NV x, NV left, NV right)
{
    return UNLIKELY(x == 0) && fx_whole(left) && fx_whole(right) ? 0.0 : x;
}

/* The product `x` with the sign that perl gives a zero. */
FX_INLINE NV fx_exact_zero(NV x, NV left, NV right)
{
    return LIKELY(x != 0) ? x : fx_whole(left) && fx_whole(right) ? 0.0 : left * right;
}

#define FX_SMALL_SQUARED 0.99e30

/* Only for checks: its rounding differs from one CPU to another. */
FX_INLINE NV fx_add_square(NV x, NV sum)
{
#ifdef __FP_FAST_FMA
    return __builtin_fma(x, x, sum);
#else
    return x * x + sum;
#endif
}

/* True only if each is below 1e15, and always if each is well below. */
FX_INLINE bool fx_are_small(int count, const NV *x)
{
    if (count == 1)
        return fabs(x[0]) < 1e15;
    NV squares = x[0] * x[0];
#pragma GCC unroll 64
    for (int n = 1; n < count; n++)
        squares = fx_add_square(x[n], squares);
    return squares < FX_SMALL_SQUARED;
}

/* False if perl may have computed `x` in integers that a double cannot hold. */
FX_INLINE bool fx_outside_band(NV x, NV left, NV right)
{
    if (LIKELY(!(fabs(x) >= 1e15 && fabs(x) <= 18446744073709551616.0)))
        return true;
    return left != floor(left) || right != floor(right) || fx_is_integer(x, left, right);
}

FX_INLINE IV fx_quotient(IV a, IV b)
{
    return b == -1 ? -a : a / b;
}

FX_INLINE IV fx_remainder(IV a, IV b)
{
    return b == -1 ? 0 : a % b;
}

/* Also true if perl would not try: for a dividend that a double holds. */
FX_INLINE bool fx_leaves_remainder(UV dividend, UV divisor)
{
    return dividend <= (UV)1 << 53 || (divisor != 0 && dividend % divisor != 0);
}

/* Gives `bound` if the steps lead away from it. */
FX_INLINE IV fx_last_step(IV first, IV bound, IV step)
{
    if (step > 0)
        return first > bound ? bound : bound - (IV)((UV)(bound - first) % (UV)step);
    return first < bound ? bound : bound + (IV)((UV)(first - bound) % (UV)-step);
}

/* Many CPUs divide 32 bits several times faster than 64. */
FX_INLINE IV fx_modulo_unsigned(UV a, UV b)
{
    return !__builtin_constant_p(b) && !((a | b) >> 32) ? (U32)a % (U32)b : a % b;
}

FX_INLINE IV fx_modulo(IV a, IV b)
{
    const IV rest = fx_remainder(a, b);
    return rest != 0 && (rest ^ b) < 0 ? rest + b : rest;
}

FX_INLINE IV fx_shift_left(UV x, IV by)
{
    return by >= 0 ? (by < 64 ? x << by : 0) : by > -64 ? x >> -by : 0;
}

FX_INLINE IV fx_shift_right(UV x, IV by)
{
    return by >= 0 ? (by < 64 ? x >> by : 0) : by > -64 ? x << -by : 0;
}

FX_INLINE IV fx_shift_right_signed(IV x, IV by)
{
    return by >= 0 ? x >> (by < 64 ? by : 63) : fx_shift_right(x, by);
}

FX_INLINE IV fx_shift_left_signed(IV x, IV by)
{
    return by >= 0 ? fx_shift_left(x, by) : x >> (by > -64 ? -by : 63);
}

/* Only for results of less than 53 bits, which are integers whichever way perl computes them. */
FX_INLINE bool fx_power(IV base, IV exponent, IV *result)
{
    IV product = 1;
    if (exponent < 0)
        return false;
    for (;; exponent >>= 1) {
        if (exponent & 1 && __builtin_mul_overflow(product, base, &product))
            return false;
        if (exponent <= 1)
            break;
        if (__builtin_mul_overflow(base, base, &base))
            return false;
    }
    *result = product;
    return (UV)product + ((UV)1 << 53) - 1 < ((UV)1 << 54) - 1;
}

typedef union {
    IV iv;
    NV nv;
    SV *sv;
} FxWord;

/* The C library's pow(), which the compiler cannot replace with something that rounds differently. */
FX_EXPORT __attribute__((const)) NV fx_library_pow(NV x, NV y);

/* pow() errs by little more than half a unit, so away from a tie it gives the correctly rounded result. */
FX_INLINE NV fx_pow(NV x, NV y)
{
#ifdef __FMA__
    if (__builtin_constant_p(y) && (y == 2 || y == 0.5) && LIKELY(fabs(x) > 1e-100 && fabs(x) < 1e100 && (y == 2 || x > 0))) {
        const NV near = y == 2 ? x * x : sqrt(x);
        const NV error = (y == 2 ? __builtin_fma(x, x, -near) : __builtin_fma(-near, near, x)) * 1.125;
        /* For a root, that is the error times twice the root. `unit` is the step down to the next double. */
        const NV unit = (FxWord){.iv = ((FxWord){.nv = near}.iv - 1) & 0x7ff0000000000000}.nv * 0x1p-52;
        if (LIKELY(y == 2 ? near + error == near : fabs(error) < near * unit))
            return near;
    }
#endif
    return fx_library_pow(x, y);
}

FX_INLINE IV fx_to_bits(NV x)
{
    return (FxWord){.nv = x}.iv;
}

/* A recursive function's number: flag 2 marks an integer's own bits. */
FX_INLINE NV fx_result_float(IV word, IV flag)
{
    return flag == 2 ? (NV)word : (FxWord){.iv = word}.nv;
}

FX_COLD void fx_assertion_failed(const char *where);

#define fx_assert_range(x, low, high) ((x) >= (low) && (x) <= (high) ? (void)0 : fx_assertion_failed(__func__))
