/* A site's key, and the request for its unit, as jit/request/decode.ts reads it. */
#include "engine.h"

#define VERSION_OF_PAYLOAD 1
#define MAX_CODES 60
#define MAX_TOTAL_OPS 8000
#define MAX_NAME 100

typedef struct {
    const FxEngine *engine;
    bool blind;
    FxTree *codes[MAX_CODES];
    size_t code_count, op_count;
    FxText json;
} Payload;

void fx_make_key(FxSite *site)
{
    char text[80];
    const int length = snprintf(text, sizeof text, "%s %d %u %d %d", site->tree->hash, (int)site->kind, (unsigned)site->entry,
                                site->multicall, fx_config.debug);
    fx_digest(text, (size_t)length, site->key.bytes);
}

static int code_index(const Payload *payload, const FxTree *tree)
{
    for (size_t index = 0; index < payload->code_count; index++)
        if (payload->codes[index] == tree)
            return (int)index;
    return -1;
}

/* Adds all of the call's targets to the codes, or none. */
static bool admit_targets(Payload *payload, const FxNode *call)
{
    const size_t code_count = payload->code_count, op_count = payload->op_count;
    bool any = false;
    for (const FxTarget *target = call->targets; target < call->targets + call->target_count; target++) {
        FxTree *tree = fx_target_tree(payload->engine, target);
        any |= tree || target->xsub;
        if (!tree || code_index(payload, tree) >= 0)
            continue;
        if (payload->code_count == MAX_CODES || tree->node_count > FX_MAX_CALLEE_OPS ||
            payload->op_count + tree->node_count > MAX_TOTAL_OPS || !(payload->blind || tree->profiled)) {
            payload->code_count = code_count;
            payload->op_count = op_count;
            return false;
        }
        payload->codes[payload->code_count++] = tree;
        payload->op_count += tree->node_count;
    }
    return any;
}

static void write_targets(Payload *payload, const FxTree *tree)
{
    FxText *json = &payload->json;
    for (uint32_t index = 0; index < tree->node_count; index++) {
        const FxNode *call = &tree->nodes[index];
        if (!call->target_count || (call->profile.path & FX_PATH_OPAQUE_CALL) || !admit_targets(payload, call))
            continue;
        fx_json_open(json, "[");
        fx_json_number(json, index);
        for (const FxTarget *target = call->targets; target < call->targets + call->target_count; target++) {
            const FxTree *callee = fx_target_tree(payload->engine, target);
            if (callee)
                fx_json_number(json, code_index(payload, callee));
            else if (target->xsub)
                fx_json_string(json, target->xsub);
        }
        fx_text_add(json, "]");
    }
}

static void write_profile(FxText *json, const FxTree *tree)
{
    static const FxProfile empty;
    for (uint32_t index = 0; index < tree->node_count; index++) {
        const FxProfile *profile = &tree->nodes[index].profile;
        if (memcmp(profile, &empty, sizeof empty) == 0)
            continue;
        fx_json_open(json, "[");
        fx_json_number(json, index);
        for (size_t word = 0; word < FX_PROFILE_WORDS; word++)
            fx_json_number(json, profile->words[word]);
        fx_text_add(json, "]");
    }
}

static void write_code(Payload *payload, const FxTree *tree)
{
    FxText *json = &payload->json;
    fx_json_open(json, "{\"hash\":");
    fx_json_string(json, tree->hash);
    fx_text_add(json, ",\"tree\":");
    fx_text_add(json, tree->json);
    fx_text_add(json, ",\"boxed\":[");
    for (uint32_t i = 0; !payload->blind && i < tree->boxed_count; i++)
        fx_json_number(json, tree->boxed[i]);
    fx_text_add(json, "],\"profile\":[");
    if (!payload->blind)
        write_profile(json, tree);
    fx_text_add(json, "],\"targets\":[");
    write_targets(payload, tree);
    fx_text_add(json, "]}");
}

static int only_context(const FxTree *tree)
{
    const uint32_t seen = tree->is_sub ? tree->nodes[0].profile.path / FX_PATH_CONTEXT : 0;
    return seen == 1 << G_VOID ? 1 : seen == 1 << G_SCALAR ? 2 : seen == 1 << G_LIST ? 3 : 0;
}

FxText fx_payload(const FxEngine *engine, const FxSite *site, bool blind)
{
    FxTree *tree = site->tree;
    Payload payload = {.engine = engine, .blind = blind, .codes = {tree}, .code_count = 1, .op_count = tree->node_count};
    char name[MAX_NAME + 1] = "";
    for (size_t i = 0; i < MAX_NAME && tree->name[i]; i++)
        name[i] = isWORDCHAR_A(tree->name[i]) ? tree->name[i] : '_';
    fx_text_format(&payload.json, "{\"v\":%d,\"name\":\"%s\",\"blind\":%d,\"kind\":%d,\"entry\":%u,\"context\":%d,\"multicall\":%d,\"codes\":[",
                   VERSION_OF_PAYLOAD, name, blind, (int)site->kind, (unsigned)site->entry, blind ? 0 : only_context(tree), site->multicall);
    for (size_t index = 0; index < payload.code_count; index++) {
        write_code(&payload, payload.codes[index]);
        if (index > 0)
            payload.codes[index]->caller = (FxTarget){NULL, tree->root, tree->serial};
    }
    fx_text_add(&payload.json, "]}");
    return payload.json;
}
