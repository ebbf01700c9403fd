// Stands in for the assembler: instruments the compiler's output, and hands it to the real one.
#include <fstream>
#include <iostream>
#include <span>
#include <sstream>

#include "common/complain.h"
#include "common/spawn.h"
#include "plugin/assembly/rewriter.h"
#include "plugin/known_call.h"

using namespace tidemark;

namespace {

struct Request {
    std::vector<std::string> command{"as"};  // without the inputs
    std::vector<std::string> inputs;
    bool assembles = false;
};

Request read_request(std::span<char*> arguments) {
    Request request;
    for (auto argument = arguments.begin(); argument != arguments.end(); ++argument) {
        const std::string word = *argument;
        const std::string value = word.substr(word.find('=') + 1);
        if (word.starts_with("--tidemark-as=")) {
            request.command.front() = value;
        } else if (!word.starts_with('-') || word == "-") {
            request.inputs.push_back(word);
        } else {
            request.command.push_back(word);
            request.assembles |= word == "-o";
            if (plugin::matches("@(-o|-I|--defsym|--MD|--debug-prefix-map)", word) && argument + 1 != arguments.end())
                request.command.emplace_back(*++argument);
        }
    }
    return request;
}

std::string text_of(const std::string& input) {
    std::ifstream file;
    if (input != "-") file.open(input);
    if (input != "-" && !file) throw_errno("cannot read " + input);
    std::ostringstream text;
    text << (input == "-" ? std::cin.rdbuf() : file.rdbuf());
    return std::move(text).str();
}

}  // namespace

int main(int argc, char** argv) try {
    Request request = read_request({argv + 1, argv + argc});
    Descriptor rewritten;
    if (request.assembles && request.inputs.size() <= 1 && std::ranges::count(request.command, "--32") == 0) {
        const std::string input = request.inputs.empty() ? "-" : request.inputs.front();
        const std::string text = text_of(input);
        const std::optional<std::string> result = assembly::instrumented(text);
        if (result || input == "-") {
            rewritten = memory_file(result.value_or(text));
            request.inputs = {path_of(rewritten)};
        }
    }
    request.command.insert(request.command.end(), request.inputs.begin(), request.inputs.end());
    exec(request.command);
} catch (const std::exception& failure) {
    complain(failure.what());
    return status_failed;
}
