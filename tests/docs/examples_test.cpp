// Builds and runs the examples on the manual's pages, as a reader would.
#include <algorithm>
#include <sstream>

#include "support/outcome.h"

namespace tidemark::test {
namespace {

struct Block {
    std::string text;
    bool figures_vary;  // The line before it is a comment that says so.
};

std::vector<Block> blocks_of(const std::string& page, const std::string& language) {
    std::istringstream lines(read_file(source(page)));
    std::vector<Block> blocks;
    for (std::string line, previous; std::getline(lines, line); previous = line) {
        if (line != "```" + language) continue;
        Block& block = blocks.emplace_back(Block{"", previous == "<!-- figures vary -->"});
        while (std::getline(lines, line) && line != "```") block.text += line + '\n';
    }
    return blocks;
}

// What a terminal shows for these commands.
std::string shown_by(const std::string& script, const Folder& folder) {
    const Command shell{{"bash", "-c", "exec 2>&1; PATH=$1:$PATH\n" + script, "bash", built("bin")}};
    return run(shell.on_threads(2), folder.path()).out;
}

// Types the lines that begin with a prompt, and returns them with their output.
std::string replayed(const Block& session, const Folder& folder) {
    std::istringstream lines(session.text);
    std::string screen;
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with("$ ")) screen += line + '\n' + shown_by(line.substr(2), folder);
    }
    return screen;
}

std::string without_figures(std::string text) {
    std::erase_if(text, [](char c) { return (c >= '0' && c <= '9') || c == '.'; });
    return text;
}

TEST(Tutorial, EveryCommandPrintsWhatThePageShows) {
    const Folder folder;
    write_file(folder / "cafes.cpp", blocks_of("docs/tutorial.md", "cpp").at(0).text);
    const std::vector<Block> sessions = blocks_of("docs/tutorial.md", "console");
    ASSERT_FALSE(sessions.empty());
    for (const Block& session : sessions) {
        const auto stable = [&](const std::string& text) {
            return session.figures_vary ? without_figures(text) : text;
        };
        EXPECT_EQ(stable(replayed(session, folder)), stable(session.text));
    }
}

TEST(Readme, ItsModelPrintsWhatItShows) {
    const Folder folder;
    write_file(folder / "shops.cpp", blocks_of("README.md", "cpp").at(0).text);
    const Block session = blocks_of("README.md", "console").at(0);
    EXPECT_EQ(replayed(session, folder), session.text);
}

TEST(ClustersPage, ItsSlurmScriptRunsAsOneRank) {
    const Folder folder;
    const std::string script = blocks_of("docs/clusters.md", "sh").at(1).text;
    ASSERT_THAT(script, testing::HasSubstr("#SBATCH"));
    EXPECT_THAT(shown_by("export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1\n" + script, folder),
                testing::EndsWith("Wrote run.html\n"));
}

// A heading's anchor, as GitHub makes it.
std::string anchor_of(const std::string& heading) {
    std::string anchor;
    for (const char c : heading.substr(heading.find(' ') + 1)) {
        const auto byte = static_cast<unsigned char>(c);
        if (std::isalnum(byte) != 0 || c == '-' || c == '_') anchor += static_cast<char>(std::tolower(byte));
        if (c == ' ') anchor += '-';
    }
    return anchor;
}

bool leads_somewhere(const fs::path& page, const std::string& link) {
    const std::size_t mark = link.find('#');
    const fs::path target = mark == 0 ? page : page.parent_path() / link.substr(0, mark);
    if (mark == std::string::npos) return fs::exists(target);
    std::istringstream lines(read_file(target));
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with('#') && anchor_of(line) == link.substr(mark + 1)) return true;
    }
    return false;
}

TEST(Manual, HasNoBrokenLink) {
    std::vector<fs::path> pages(fs::recursive_directory_iterator(source("docs")), {});
    pages.emplace_back(source("README.md"));
    int links = 0;
    for (const fs::path& page : pages) {
        const std::string text = page.extension() == ".md" ? read_file(page) : "";
        for (std::size_t at = 0; (at = text.find("](", at)) != std::string::npos; at += 2) {
            const std::string link = text.substr(at + 2, text.find(')', at) - at - 2);
            if (link.find_first_of(": ") != std::string::npos || link.empty()) continue;  // a URL, or a lambda
            EXPECT_TRUE(leads_somewhere(page, link)) << page << " links to " << link;
            ++links;
        }
    }
    EXPECT_GT(links, 50);
}

TEST(CInterfacePage, ItsExampleBuildsAndRuns) {
    const Folder folder;
    write_file(folder / "ping.c", blocks_of("docs/c-interface.md", "c").at(0).text);
    EXPECT_THAT(shown_by(blocks_of("docs/c-interface.md", "sh").at(0).text, folder),
                testing::EndsWith("9: LP 3 has had 6 pings\n"));
}

TEST(ModellingPages, TheirExamplesBuildAndRun) {
    const Folder folder;
    std::string code = "#include <tidemark/modelling.hpp>\n";
    for (const char* page : {"docs/processes.md", "docs/actions.md", "docs/studies.md"}) {
        for (const Block& block : blocks_of(page, "cpp")) code += block.text;
    }
    write_file(folder / "model.cpp", code);
    EXPECT_EQ(shown_by("tidemark-c++ -Wall -Wextra model.cpp && ./a.out | tail -2", folder),
              "6 treated, after 12 on average\nwait: 12 +- 0\n");
    const Block session = blocks_of("docs/studies.md", "console").at(0);
    EXPECT_EQ(replayed(session, folder), session.text);
}

TEST(CppInterfacePage, ItsExamplesBuildAndRun) {
    const Folder folder;
    std::string code = "#include <tidemark/tidemark.hpp>\n";
    for (const Block& block : blocks_of("docs/cpp-interface.md", "cpp")) code += block.text;
    code += "void send_express(tidemark::Context& sim) { sim.send(0, 1, Express{}); }\n";
    write_file(folder / "model.cpp", code);
    EXPECT_EQ(shown_by("tidemark-c++ -Wall -Wextra model.cpp && ./a.out --clients 5", folder),
              "server 0: 3 requests\nserver 1: 2 requests\n");
}

}  // namespace
}  // namespace tidemark::test
