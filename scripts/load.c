/* For bench.sh: `load KIND COUNT` makes COUNT times as much of one kind of work for the tracer. */
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static char path[8192], megabyte[1 << 20];

static void *look(void *unused) {
    access("d", F_OK);
    return unused;
}

int main(int argc, char **argv) {
    if (argc != 3) return 0;
    const char *kind = argv[1];
    int count = atoi(argv[2]);
    struct stat found;
    if (!strcmp(kind, "depth")) {
        for (int n = 0; n < count; n++) strcat(path, "d/");
        for (int n = 0; n < 200; n++) sprintf(path + 2 * count, "%d", n), stat(path, &found);
    } else if (!strcmp(kind, "width")) {
        sprintf(path, "wide%d", count);
        DIR *dir = opendir(path);
        for (struct dirent *entry; (entry = readdir(dir));) fstatat(dirfd(dir), entry->d_name, &found, 0);
    } else if (!strcmp(kind, "processes")) {
        for (int n = 0; n < count; n++) {
            if (fork() == 0) _exit(execl(argv[0], argv[0], NULL));
            wait(NULL);
        }
    } else if (!strcmp(kind, "threads")) {
        pthread_t *threads = calloc(count, sizeof *threads);
        for (int n = 0; n < count; n++) pthread_create(threads + n, NULL, look, NULL);
        for (int n = 0; n < count; n++) pthread_join(threads[n], NULL);
    } else if (!strcmp(kind, "repeats")) {
        for (int n = 0; n < count; n++) look(NULL);
    } else if (!strcmp(kind, "products")) {
        sprintf(path, "made%d", count);
        mkdir(path, 0777);
        for (int n = 0; n < count; n++) sprintf(path, "made%d/%d", count, n), close(creat(path, 0666));
    } else {
        sprintf(path, "made-large%d", count);
        for (int file = creat(path, 0666), n = 0; n < count; n++) {
            if (write(file, megabyte, sizeof megabyte) < 0) return 1;
        }
    }
    return 0;
}
