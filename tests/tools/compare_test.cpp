#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

Outcome compare(std::vector<std::string> model) {
    model.insert(model.begin(), {built("bin/tidemark"), "compare"});
    return run({model});
}

TEST(Compare, ShowsAMatchAndTheLinesWithheld) {
    const Outcome outcome = compare({built("bench/phold"), "2", "256", "200", "0.35", "0"});
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.out, ContainsRegex("; [1-9][0-9]* speculative lines were withheld\nThe outputs match"));
}

TEST(Compare, NamesTheFirstLineThatDiffers) {
    const Outcome outcome = compare({"sh", "-c", "echo same; echo $TIDEMARK_SEQUENTIAL"});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.out, HasSubstr("stdout: DIFFERENT, from line 2"));
}

TEST(Compare, SeesADifferenceInStatusAlone) { EXPECT_EQ(compare({"sh", "-c", "exit $TIDEMARK_SEQUENTIAL"}).status, 1); }

TEST(Compare, NamesAModelThatIsMissing) { EXPECT_TRUE(refused(compare({"./missing"}), 2, {"./missing"})); }

}  // namespace
}  // namespace tidemark::test
