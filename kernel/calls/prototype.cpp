#include "kernel/calls/prototype.h"

#include "common/demangle.h"
#include "plugin/library_classes.h"

namespace tidemark::kernel {
namespace {

using contract::Argument;
using Parameters = std::vector<Argument>;
using plugin::matches;

struct Layout {
    // A contract::Argument for each integer register. Then '%' for the arguments of a format or '<' for those of a
    // scan, with '.' after it if they are in a va_list.
    std::string_view registers;
    const char* names;
};

// clang-format off
constexpr auto c_layouts = std::to_array<Layout>({
    {"", "@(lgamma*([fl])|gamma*([fl])|_ZGV[a-z][NM]+([0-9])+(v)_*|fe@(clear|disable|enable|raise|set|test|get)except|"
         "fesetround|tzset|clock|getpid|getppid|?(s)rand?(om)|[lmds]rand48|sleep|usleep|putchar?(_unlocked)|"
         "?(f)putc?(_unlocked)|_IO_putc|overflow|putw|fflush?(_unlocked)|f?(try|un)lockfile|fclose|ferror?(_unlocked)|"
         "?(f)getc?(_unlocked)|getchar|ungetc|feof|ftell*|fseek*|rewind|fileno|close|lseek*|errno_location|"
         "_ZNSt6chrono*3nowEv|_ZNSt6locale7classicEv)"},
    {"r", "@(strlen|strnlen|str?(r)chr|strchrnul|mem?(r)chr|rawmemchr|ato@(i|l|ll|f)|wcs?(n)len|wmemchr|wcs?(r)chr|"
          "?(f)puts?(_unlocked)|fwrite?(_unlocked)|perror|str?(n)dup|nan?([fl])|?(secure_)getenv|gmtime|localtime|"
          "asctime|ctime|dynamic_cast|fesetenv|feupdateenv|open?(64)|mkdir|remove|unlink|access|system|"
          "tidemark_measure)"},
    {"rr", "@(str?(n)?(case)cmp|strcoll|str?(case)str|strpbrk|str?(c)spn|memcmp?(eq)|bcmp|wcs?(n)cmp|wmemcmp|wcscoll|"
           "strverscmp|fnmatch|fopen?(64)|rename)"},
    {"rw", "@(strto@([dfl]|ld|ll|ul|ull|[iu]max)|wcsto@([dfl]|ld|ll|ul|ull)|@(gm|local|asc|c)time_r|nanosleep|bcopy|"
           "stat?(64))"},
    {"w", "@(frexp?([fl])|modf?([fl])|remquo?([fl])|lgamma?([fl])_r|time|mktime|timegm|rand_r|[ejn]rand48|seed48|"
          "posix_memalign|?(explicit_)bzero|?(w)memset|fegetenv|feholdexcept|?(get|set)context|timespec_get|"
          "fread?(_unlocked)|fgets?(_unlocked)|pthread_@(mutex|rwlock|spin)_*lock)"},
    {"ww", "@(sincos?([fl])|gettimeofday|swapcontext)"},
    {"wr", "@(st[rp]?(n)cpy|str?(n)cat|strl@(cpy|cat)|strxfrm|wcs?(n)@(cpy|cat)|wmem@(cpy|move)|memccpy|mbstowcs|"
           "wcstombs|mem@(cpy|move|pcpy)|strtok)"},
    {"wrw", "@(strtok_r|wcstok)"},
    {"wf", "makecontext"},
    {"nw", "@(clock_gettime|getrusage|strerror_r|?(p)read?(64))"},
    {"nr", "@(?(p)write?(64)|tidemark_set_timer|tidemark_at_commit)"},
    {"nnr", "@(ScheduleNewEvent|_ZN8tidemark6detail4sendEmdjPKvj|tidemark_send)"},
    {"wnnf", "qsort?(_r)"},
    {"rrnnf", "bsearch"},
    {"wnrr", "strftime"},
    {"rrw", "strptime"},
    {"r%", "printf"}, {"nr%", "@(fprintf|__printf_chk)"}, {"nnr%", "__fprintf_chk"},
    {"wr%", "?(a)sprintf"}, {"wnr%", "@(snprintf|__asprintf_chk)"}, {"wnnr%", "__sprintf_chk"},
    {"wnnnr%", "__snprintf_chk"},
    {"r%.", "vprintf"}, {"nr%.", "@(vfprintf|__vprintf_chk)"}, {"nnr%.", "__vfprintf_chk"},
    {"wr%.", "v?(a)sprintf"}, {"wnr%.", "@(vsnprintf|__vasprintf_chk)"}, {"wnnr%.", "__vsprintf_chk"},
    {"wnnnr%.", "__vsnprintf_chk"},
    {"rr<", "sscanf"}, {"rr<.", "vsscanf"}, {"nr<", "fscanf"}, {"r<", "scanf"},
});

// A mangled name shows neither whether a member is static, nor whether it returns an object through a hidden pointer.
// These are not static, and return theirs in registers.
constexpr const char* plain_functions =
    "@(operator@(_insert|_extract|_call|_bool|!|=|==|/=)|_M_@(insert|extract|sync|pbump|widen_init|next_bkt|"
    "need_rehash|new_buffer|release_buffers|stringbuf_init|split_cmpts|cache_locale|move|swap)|__ostream_insert|"
    "__istream_extract|endl|ends|flush|ws|getline|put|write|tell[gp]|seek@(g|p|off|pos)|get|peek|ignore|read|unget|"
    "putback|gcount|clear|setstate|rdstate|good|eof|fail|bad|fill|?(do_)@(widen|narrow|tolower|toupper)|rdbuf|tie|"
    "init|swap|sput[cn]|sgetc|sbumpc|snextc|overflow|underflow|uflow|xs@(put|get)n|sync|pbackfail|?(e)[gp]ptr|pbase|"
    "eback|set[gp]|[gp]bump|is_open|?(__try_)@(use|has)_facet|what|__throw_*|@(to|from)_chars|_Hash_bytes|"
    "do_@(allocate|deallocate|is_equal)|release|str|copyfmt|open|close|to_decimal|is_printable|vprint?(ln|_buffered)|"
    "vformat_to)";
// These return theirs through a hidden pointer, if they have this many parameters.
constexpr const char* object_functions = "@(str/0|getloc/0|transform/2|vformat/2)";
constexpr const char* namespaces = "@(std?(::__detail|::__cxx11)|fmt::v+([0-9])?(::detail?(::dragonbox)))";
constexpr const char* numbers =
    "@(?(un|)signed *|bool|char?(8_t|16_t|32_t)|wchar_t|short|int|long?( long)|std::@(_Ios_*|_Set*|_Resetiosflags|"
    "chars_format|align_val_t|regex_constants::error_type)|fmt::*::locale_ref)";
constexpr const char* reals = "@(float|?(long )double)";
// clang-format on

void replace_all(std::string& text, std::string_view from, std::string_view to) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
}

std::string without_templates(std::string text) {
    replace_all(text, "operator<< ", "operator_insert");
    replace_all(text, "operator<<", "operator_insert");
    replace_all(text, "operator>>", "operator_extract");
    replace_all(text, "operator()", "operator_call");
    replace_all(text, "operator ", "operator_");
    replace_all(text, "[abi:cxx11]", "");
    std::string plain;
    int depth = 0;
    for (const char c : text) {
        depth += static_cast<int>(c == '<');
        if (depth == 0) plain += c;
        depth -= static_cast<int>(c == '>');
    }
    return plain;
}

std::string_view last_name(std::string_view qualified) { return qualified.substr(qualified.rfind(':') + 1); }

Argument pointee_kind(std::string_view type) {
    const bool is_const = type.ends_with(" const");
    if (is_const) type.remove_suffix(std::string_view(" const").size());
    if (type == "_IO_FILE") return Argument::file;
    const bool is_plain = matches(numbers, type) || matches(reals, type);
    if (is_plain || type.ends_with("istream::sentry")) return is_const ? Argument::reads : Argument::writes;
    for (const plugin::LibraryClass& one : plugin::library_classes) {
        if (type.find(std::string(one.space) + "::") != std::string_view::npos && matches(one.names, last_name(type)))
            return is_const ? one.read : one.changed;
    }
    return is_const ? Argument::reads_through : Argument::writes_through;
}

bool add_parameter(Parameters& all, std::string_view type) {
    if (type.find("(*)") != std::string_view::npos) return all.push_back(Argument::function), true;
    if (type.ends_with('*') || type.ends_with('&'))
        return all.push_back(pointee_kind(type.substr(0, type.size() - (type.ends_with("&&") ? 2 : 1)))), true;
    if (matches(numbers, type)) return all.push_back(Argument::number), true;
    if (type == "std::fpos") return all.insert(all.end(), 2, Argument::number), true;
    if (matches("fmt::*::basic_string_view", type))
        return all.insert(all.end(), {Argument::reads, Argument::number}), true;
    if (matches("fmt::*::basic_format_args", type)) return all.push_back(Argument::format_arguments), true;
    return matches(reals, type) || type == "...";
}

std::vector<std::string_view> split_parameters(std::string_view list) {
    std::vector<std::string_view> types;
    for (int depth = 0; !list.empty();) {
        const auto* const end = std::ranges::find_if(list, [&](char c) {
            depth += static_cast<int>(c == '(') - static_cast<int>(c == ')');
            return depth == 0 && c == ',';
        });
        types.emplace_back(list.begin(), end);
        list.remove_prefix(std::min(types.back().size() + 2, list.size()));
    }
    return types;
}

// What comes before the declared parameters.
std::optional<Parameters> hidden_parameters(const std::string& symbol, std::string_view qualified, bool is_const,
                                            std::size_t declared) {
    const std::string name(last_name(qualified));
    const std::string scope(qualified.substr(0, qualified.rfind("::")));
    const std::string owner(last_name(scope));
    const bool constructs = name == owner || name == "basic_" + owner;
    const bool destroys = name.starts_with('~');
    Parameters all;
    if (matches(object_functions, name + '/' + std::to_string(declared))) {
        all.push_back(Argument::writes);
    } else if (!constructs && !destroys && !matches(plain_functions, name)) {
        return std::nullopt;
    }
    if (matches(namespaces, scope)) return all;
    const Argument self = pointee_kind(is_const ? scope + " const" : scope);
    // A constructor finds nothing there, and a stream's buffer may be gone before the stream.
    all.push_back(constructs                             ? Argument::writes
                  : destroys && self == Argument::ios    ? Argument::ios_itself
                  : destroys && self == Argument::stream ? Argument::stream_itself
                                                         : self);
    // For a base class that has virtual bases, a table of their addresses follows.
    if ((constructs || destroys) && self == Argument::stream && matches("*[CD]2E*", symbol))
        all.push_back(Argument::number);
    return all;
}

std::optional<Parameters> cxx_parameters(const std::string& symbol) {
    const std::string text = without_templates(demangled(symbol));
    const std::size_t open = text.find('(');
    if (!matches("_Z[NS]*", symbol) || open == std::string::npos) return std::nullopt;
    const std::string_view head = std::string_view(text).substr(0, open);
    const auto types = split_parameters(std::string_view(text).substr(open + 1, text.rfind(')') - open - 1));
    auto all = hidden_parameters(symbol, head.substr(head.rfind(' ') + 1), text.ends_with(" const"), types.size());
    const auto add = [&](std::string_view type) { return add_parameter(*all, type); };
    return all && std::ranges::all_of(types, add) ? all : std::nullopt;
}

std::optional<Prototype> from_layout(std::string_view name) {
    const auto* layout = std::ranges::find_if(c_layouts, [&](const Layout& one) { return matches(one.names, name); });
    if (layout == c_layouts.end()) return std::nullopt;
    Prototype prototype;
    for (const char letter : layout->registers) {
        if (letter == '%' || letter == '<') {
            prototype.format = letter == '%' ? Prototype::Format::prints : Prototype::Format::scans;
        } else if (letter == '.') {
            prototype.takes_list = true;
        } else {
            prototype.parameters.push_back(Argument{letter});
        }
    }
    return prototype;
}

}  // namespace

bool Prototype::only_reads() const {
    using enum Argument;
    return format == Format::none && !reads_environment && std::ranges::all_of(parameters, [](Argument kind) {
               return kind == number || kind == file || kind == ignored || kind == reads || kind == text ||
                      kind == first_word;
           });
}

std::optional<Prototype> prototype_of(const std::string& symbol, const plugin::KnownCall& row) {
    std::optional<Prototype> prototype = from_layout(symbol);
    if (!prototype) prototype = from_layout(plugin::plain_name(symbol));
    if (!prototype) {
        std::optional<Parameters> parameters = cxx_parameters(symbol);
        if (!parameters) return std::nullopt;
        prototype = {std::move(*parameters)};
    }
    std::size_t pointers = 0;
    for (Argument& kind : prototype->parameters) {
        if (!contract::is_pointer_to_data(kind) || kind == Argument::format_arguments) continue;
        if (const Argument role = row.role(pointers++); role != plugin::KnownCall::by_type) kind = role;
    }
    prototype->reads_environment = row.reads_environment;
    return prototype;
}

}  // namespace tidemark::kernel
