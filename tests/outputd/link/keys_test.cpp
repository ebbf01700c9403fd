#include "outputd/link/keys.h"

#include <gmock/gmock.h>

#include "support/process.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class KeyFiles : public testing::Test {
protected:
    std::string new_key(const std::string& name) {
        link::write_key_files(folder_ / name);
        made_.insert(link::public_key_of(link::read_secret_key(folder_ / (name + ".key"))));
        const std::string text = read_file(folder_ / (name + ".pub"));
        return text.substr(0, text.find(' '));
    }
    std::set<link::Key> list(const std::string& text) {
        write_file(folder_ / "list", text);
        return link::read_public_keys(folder_ / "list");
    }

    Folder folder_;
    std::set<link::Key> made_;
};

TEST_F(KeyFiles, ListsReadTheSameHoweverTheyWereSaved) {
    const std::string a = new_key("a");
    const std::string b = new_key("b");
    std::string upper = a + "\n" + b;
    std::string utf16 = "\xff\xfe";
    for (const char c : "# keys\r\n" + upper) utf16 += {c, '\0'};
    for (char& c : upper) c = static_cast<char>(std::toupper(c));
    const std::vector<std::string> texts{
        "\xef\xbb\xbf" + a + "\r\n\r\n" + b + "\r\n",         a + "\r" + b, upper, utf16,
        "  " + a + "\t# caf\xe9\n,,\nnode 2;\"" + b + "\"\n", a + "," + b};
    for (const std::string& text : texts) EXPECT_EQ(list(text), made_) << text;
}

TEST_F(KeyFiles, AKeyThatIsCommentedOutIsNotAllowed) { EXPECT_THAT(list("# " + new_key("a")), testing::IsEmpty()); }

TEST_F(KeyFiles, AFaultIsNamedWithItsLine) {
    const std::string a = new_key("a");
    const auto fails_with = [&](const std::string& text, const std::string& message) {
        EXPECT_THAT([&] { list(text); }, ThrowsMessage<std::invalid_argument>(HasSubstr(message)));
    };
    fails_with(a + "\r\n" + a.substr(0, a.size() - 1), "line 2: a key has 64 hexadecimal digits, not 63");
    fails_with("\nssh-ed25519 AAAA", "line 2: no key here");
    fails_with(read_file(folder_ / "a.key"), "line 1: this is a secret key");
    EXPECT_THAT([&] { link::read_secret_key(folder_ / "a.pub"); },
                ThrowsMessage<std::invalid_argument>(HasSubstr("this is a public key")));
}

TEST_F(KeyFiles, TheSecretIsPrivateAndNeverReplaced) {
    new_key("a");
    const std::string secret = read_file(folder_ / "a.key");
    EXPECT_EQ(fs::status(folder_ / "a.key").permissions(), fs::perms::owner_read | fs::perms::owner_write);
    EXPECT_THROW(link::write_key_files(folder_ / "a"), std::invalid_argument);
    EXPECT_EQ(read_file(folder_ / "a.key"), secret);
}

}  // namespace
}  // namespace tidemark::test
