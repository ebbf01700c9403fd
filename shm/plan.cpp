#include "shm/plan.h"

#include <fcntl.h>
#include <strings.h>

#include <algorithm>

#include <array>
#include <charconv>

#include "common/descriptor.h"
#include "common/local_time.h"
#include "common/random_bytes.h"
#include "shm/record.h"

namespace tidemark::shm {
namespace {

std::string prefix() { return "tidemark" + std::to_string(format_version) + ":"; }

[[noreturn]] void damaged() { throw std::invalid_argument("the invitation is damaged, or from another version"); }

template <class Number>
Number number_in(std::string_view text, int base = 10) {
    Number number{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
    if (error != std::errc{} || end != text.data() + text.size()) damaged();
    return number;
}

}  // namespace

std::string to_hex(std::string_view bytes) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string text;
    for (const char c : bytes) {
        const auto byte = static_cast<unsigned char>(c);
        text += {digits[byte / digits.size()], digits[byte % digits.size()]};
    }
    return text;
}

std::string from_hex(std::string_view text) {
    if (text.size() % 2 != 0) damaged();
    std::string bytes;
    for (; !text.empty(); text.remove_prefix(2)) bytes += static_cast<char>(number_in<unsigned>(text.substr(0, 2), 16));
    return bytes;
}

std::string join_fields(const std::vector<std::string>& fields) {
    std::string text;
    for (const std::string& field : fields) text += field + '\0';
    return text;
}

std::vector<std::string> split_fields(std::string_view text) {
    std::vector<std::string> fields;
    for (std::size_t end = text.find('\0'); end != text.npos; end = text.find('\0')) {
        fields.emplace_back(text.substr(0, end));
        text.remove_prefix(end + 1);
    }
    return fields;
}

std::string Invitation::encode() const {
    std::string text = join_fields({plan.run, std::to_string(plan.count), plan.forward, plan.tee ? "1" : "0",
                                    directions.token, directions.node, directions.rendezvous, directions.link});
    if (const auto& [id, after, token, directory, is_first] = plan.stretch; id != 0)
        text += join_fields({std::to_string(id), std::to_string(after), token, directory, is_first ? "1" : "0"});
    return prefix() + to_hex(text);
}

Invitation Invitation::decode(std::string_view text) {
    if (!text.starts_with(prefix())) damaged();
    const auto fields = split_fields(from_hex(text.substr(prefix().size())));
    if (fields.size() != 8 && fields.size() != 13) damaged();
    const auto count = number_in<unsigned>(fields[1]);
    if (count == 0 || count > max_kernels) damaged();
    Plan plan{fields[0], count, fields[2], fields[3] == "1"};
    if (fields.size() > 8) {
        plan.stretch = {number_in<std::uint64_t>(fields[8]), number_in<std::uint64_t>(fields[9]), fields[10],
                        fields[11], fields[12] == "1"};
    }
    return {plan, {fields[4], fields[5], fields[6], fields[7]}};
}

std::string Introduction::encode() const {
    return join_fields(
        {invitation.encode(), std::to_string(index), std::to_string(umask), std::to_string(file_size_limit)});
}

Introduction Introduction::decode(std::string_view text) {
    const auto fields = split_fields(text);
    if (fields.size() != 4) damaged();
    Introduction introduction{Invitation::decode(fields[0]), number_in<unsigned>(fields[1]),
                              number_in<unsigned>(fields[2]), number_in<std::uint64_t>(fields[3])};
    if (introduction.index >= introduction.invitation.plan.count) damaged();
    return introduction;
}

std::string make_token() {
    const auto bytes = random_bytes<std::array<char, 16>>();
    return to_hex({bytes.data(), bytes.size()});
}

std::string name_after(pid_t process) {
    std::array<char, 32> text{};
    const Descriptor file(open(("/proc/" + std::to_string(process) + "/comm").c_str(), O_RDONLY | O_CLOEXEC));
    std::string program = read(file.get(), text.data(), text.size() - 1) > 0 ? text.data() : "";
    std::erase_if(program, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-' && c != '_'; });
    if (program.empty() || program.front() == '-') program = "run";
    const std::tm now = local_time(std::time(nullptr));
    std::strftime(text.data(), text.size(), "-%Y%m%d-%H%M%S-", &now);
    return program + text.data() + std::to_string(process);
}

bool is_on(const char* name, bool usual) {
    const char* value = std::getenv(name);
    if (value == nullptr || *value == '\0') return usual;
    const auto among = [&](std::initializer_list<const char*> words) {
        return std::ranges::any_of(words, [&](const char* word) { return strcasecmp(value, word) == 0; });
    };
    if (among({"1", "true", "yes", "on"})) return true;
    if (among({"0", "false", "no", "off"})) return false;
    throw std::invalid_argument(std::string(name) + '=' + value + ": expected 1 or 0");
}

}  // namespace tidemark::shm
