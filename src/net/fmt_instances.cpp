// Clang 14 names this function differently from the GCC that built libfmt 9, and fmt/core.h only declares it.
#ifdef __clang__
#include <fmt/format.h>

#if FMT_VERSION < 100000
template void fmt::detail::vformat_to(buffer<char>&, string_view, format_args, locale_ref);
#endif
#endif
