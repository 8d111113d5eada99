/* Strings. A source is a string or a number, and has no get magic. */

FX_EXPORT IV fx_characters(pTHX_ SV *sv);
FX_EXPORT bool fx_first_character(pTHX_ SV *sv, IV *result);
FX_EXPORT IV fx_text_order(pTHX_ SV *a, SV *b);

FX_INLINE bool fx_same_text(pTHX_ SV *a, SV *b)
{
    if (UNLIKELY(!(SvFLAGS(a) & SvFLAGS(b) & SVf_POK) || (SvFLAGS(a) ^ SvFLAGS(b)) & SVf_UTF8))
        return sv_eq_flags(a, b, 0);
    const STRLEN length = SvCUR(a);
    if (length != SvCUR(b) || (length && *SvPVX(a) != *SvPVX(b)))
        return false;
    return length <= 1 || SvPVX(a) == SvPVX(b) || memEQ(SvPVX(a), SvPVX(b), length);
}

FX_INLINE bool fx_is_char(SV *sv, IV byte)
{
    const U8 *const text = (const U8 *)SvPVX(sv);
    if (UNLIKELY(byte >= 0x80 && SvUTF8(sv)))
        return SvCUR(sv) == 2 && text[0] == (0xc0 | byte >> 6) && text[1] == (0x80 | (byte & 0x3f));
    return SvCUR(sv) == 1 && *text == byte;
}

/* vec(), for widths up to 32. */
FX_INLINE IV fx_bit_field(SV *sv, UV offset, UV width)
{
    const U8 *const bytes = (const U8 *)SvPVX(sv);
    const UV first = offset * width / 8;
    UV field = 0;
    if (first >= SvCUR(sv))
        return 0;
    if (width < 8)
        return bytes[first] >> offset * width % 8 & ((1 << width) - 1);
    for (UV n = first; n < first + width / 8; n++)
        field = field << 8 | (n < SvCUR(sv) ? bytes[n] : 0);
    return field;
}

FX_EXPORT void fx_begin_text(pTHX_ SV *sv);
FX_EXPORT void fx_force_text(pTHX_ SV *sv);

FX_INLINE void fx_continue_text(pTHX_ SV *sv)
{
    if (UNLIKELY((SvFLAGS(sv) & (SVf_OK | SVf_THINKFIRST)) != FX_POK))
        fx_force_text(aTHX_ sv);
}

/* Pads a string of bytes with NULs. */
FX_EXPORT void fx_lengthen_text(pTHX_ SV *sv, STRLEN length);

FX_INLINE void fx_set_bit_field(pTHX_ SV *sv, UV offset, UV width, UV field)
{
    const UV first = offset * width / 8, end = first + (width + 7) / 8;
    fx_continue_text(aTHX_ sv);
    if (UNLIKELY(end > SvCUR(sv)))
        fx_lengthen_text(aTHX_ sv, end);
    U8 *const bytes = (U8 *)SvPVX(sv);
    if (width < 8) {
        const unsigned shift = offset * width % 8, mask = ((1 << width) - 1) << shift;
        bytes[first] = (bytes[first] & ~mask) | (field << shift & mask);
    }
    for (UV n = end; width >= 8 && n > first; field >>= 8)
        bytes[--n] = field;
    SvSETMAGIC(sv);
}

FX_EXPORT void fx_add_text(pTHX_ SV *sv, SV *source);
FX_EXPORT void fx_add_int(pTHX_ SV *sv, IV value);
FX_EXPORT void fx_add_char(pTHX_ SV *sv, IV byte);
/* A negative length leaves that many bytes off the end. */
FX_EXPORT SV *fx_substring(pTHX_ SV *target, SV *bytes, IV first, IV length);
/* Adds `count` items after the `done` that `target` has, and gives their sum. */
FX_EXPORT IV fx_join(pTHX_ SV *target, SV *separator, IV done, SV *const *items, IV count);
/* sprintf; false where it might warn. Bit n of `parsable`: operand n may be a string that is read as a number. */
FX_EXPORT bool fx_format(pTHX_ SV *target, UV parsable, int count, SV **operands);
/* These two change a string of bytes, and give the count. */
FX_EXPORT bool fx_transliterate(pTHX_ OP *op, SV *sv, IV *result);
FX_EXPORT bool fx_chomp(pTHX_ SV *sv, IV *result);
/* Each is false where perl might warn or die. The operands of pack are some scalars, then `count` items of `av`. */
FX_EXPORT bool fx_pack_record(pTHX_ SV *target, SV *av, IV first, IV count, int scalar_count, SV **scalars);
FX_EXPORT bool fx_unpack_record(pTHX_ SV *template, SV *subject, SV **list);
FX_EXPORT bool fx_read_hex(SV *digits, IV *result);
FX_EXPORT bool fx_same_thing(pTHX_ SV *a, SV *b, bool *result);
/* Of bytes. */
FX_EXPORT SV *fx_reverse_text(pTHX_ SV *target, SV *bytes);
FX_EXPORT void fx_replace_bytes(pTHX_ SV *sv, IV first, IV length, SV *bytes);
