/* Names everything but the request itself that decides what a unit's object holds. Runs no compiler. */
#include "internal.h"

#include <perl_build.h> /* written by runtime/build.pl */

#define MAX_WORDS 64

/* Splits as a shell does, with quotes and backslashes but no expansion. The words are never freed. */
static void split_command(const char *command, const char **words)
{
    char *out = malloc(strlen(command) + 1);
    for (size_t count = 0; out && count + 1 < MAX_WORDS; count++) {
        while (isSPACE(*command))
            command++;
        if (!*command)
            return;
        words[count] = out;
        for (char quote = 0; *command && (quote || !isSPACE(*command)); command++) {
            if (*command == '\\' && quote != '\'' && command[1])
                *out++ = *++command;
            else if (quote ? *command == quote : *command == '"' || *command == '\'')
                quote = quote ? 0 : *command;
            else
                *out++ = *command;
        }
        *out++ = '\0';
    }
}

/* Covers the command's text and each program in it, so that both halves of "ccache gcc" count. */
static uint64_t identify_compiler(FxToolchain *toolchain)
{
    static const char *words[MAX_WORDS];
    const char *chosen = fx_store_setting("FASTER_CC");
    uint64_t hash = 0;
    split_command(chosen ? chosen : FX_PERL_CC, words);
    toolchain->cc = words;
    for (size_t i = 0; words[i]; i++) {
        char path[PATH_MAX], *absolute;
        struct stat status;
        hash = fx_store_hash(hash, words[i], strlen(words[i]) + 1);
        if (*words[i] == '-' || !fx_store_which(words[i], path) || stat(path, &status) != 0)
            continue;
        const int64_t stamp[] = {status.st_size, status.st_mtime};
        hash = fx_store_hash(hash, stamp, sizeof stamp);
        toolchain->cc_found |= i == 0;
        if (strchr(words[i], '/') && (absolute = strdup(path)))
            words[i] = absolute;
    }
    return hash;
}

static void choose_cpu(FxToolchain *toolchain)
{
    const char *wanted = fx_store_setting("FASTER_CPU");
    for (const char *const *baseline = fx_store_cpu_baselines(); wanted && *baseline; baseline++)
        toolchain->baseline |= strEQ(wanted, *baseline);
    if (toolchain->baseline) {
        snprintf(toolchain->cpu, sizeof toolchain->cpu, "%s", wanted);
        return;
    }
    if (wanted && strNE(wanted, "native"))
        fx_log(1, "FASTER_CPU is '%s', which this CPU cannot run; compiling for this CPU", wanted);
    snprintf(toolchain->cpu, sizeof toolchain->cpu, "host-%016" PRIx64, fx_store_cpu_hash());
}

static int debug_level(void)
{
    return fx_config.debug > 2 ? 2 : fx_config.debug;
}

const FxToolchain *fx_store_toolchain(void)
{
    static FxToolchain toolchain;
    if (!toolchain.cc) {
        uint64_t compiler = identify_compiler(&toolchain);
        choose_cpu(&toolchain);
        snprintf(toolchain.family, sizeof toolchain.family, "%s-%s-d%d", fx_install.build, fx_install.abi, debug_level());
        snprintf(toolchain.variant, sizeof toolchain.variant, "%s.%016" PRIx64, toolchain.cpu, compiler);
    }
    return &toolchain;
}

/* The Toolchain of daemon/protocol.ts. */
void fx_store_append_toolchain(FxStoreText *text, const FxToolchain *toolchain)
{
    static const char *const flags[] = {FX_PERL_FLAGS};
    fx_store_appendf(text, "{\"family\":\"%s\",\"variant\":\"%s\",\"debug\":%d,\"cc\":", toolchain->family,
                     toolchain->variant, debug_level());
    fx_store_append_json_list(text, toolchain->cc);
    fx_store_appendf(text, ",\"flags\":");
    fx_store_append_json_list(text, flags);
    fx_store_appendf(text, ",\"core\":");
    fx_store_append_json(text, FX_PERL_CORE);
    fx_store_appendf(text, ",\"env\":");
    fx_store_append_json_list(text, fx_store_environment());
    fx_store_appendf(text, "}");
}
