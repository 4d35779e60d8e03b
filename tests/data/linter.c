/* A quick stand-in for a linter with a cache, for the differential test. It walks a tree, and finds fault with each
 * source that starts with "e". Like the real ones, it trusts its last finding while a file keeps its size and mtime. */
#define _GNU_SOURCE
#include <dirent.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static char known[1 << 16], found[1 << 16];
static int faults;

static void check(const char *path) {
    struct stat file;
    char stamp[4200], first = 0;
    if (stat(path, &file)) return;
    int length = sprintf(stamp, "\n%s %ld %ld.%ld ", path, (long)file.st_size, (long)file.st_mtim.tv_sec, file.st_mtim.tv_nsec);
    const char *cached = strstr(known, stamp);
    FILE *source = cached ? NULL : fopen(path, "r");
    if (cached) first = cached[length];
    if (source) first = fgetc(source) == 'e' ? 'e' : '-', fclose(source);
    sprintf(found + strlen(found), "%s%c", stamp, first);
    faults += first == 'e';
    puts(path);
}

static void walk(const char *dir) {
    struct dirent **entries;
    int count = scandir(dir, &entries, NULL, alphasort);
    for (int at = 0; at < count; at++) {
        char path[4096];
        const char *name = entries[at]->d_name, *extension = strrchr(name, '.');
        snprintf(path, sizeof path, "%s/%s", dir, name);
        if (name[0] == '.' || !strcmp(name, "artifacts") || !strcmp(name, "out")) continue;
        if (entries[at]->d_type == DT_DIR) walk(path);
        else if (extension && !strcmp(extension, ".py")) check(path);
    }
}

int main(int argc, char **argv) {
    FILE *cache = fopen(".ruff_cache/seen", "r");
    if (cache) known[fread(known, 1, sizeof known - 1, cache)] = 0;
    walk(argv[argc - 1]);
    if (strcmp(known, found)) {
        mkdir(".ruff_cache", 0777);
        fputs(found, fopen(".ruff_cache/seen", "w"));
    }
    return faults > 0;
}
