/* Makes the system calls that no shell script does. A mode that reads a file passes if it starts with "ok". */
#define _GNU_SOURCE
#include <fcntl.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

static int check(int fd) {
    char start[2];
    return read(fd, start, 2) != 2 || memcmp(start, "ok", 2) != 0;
}

static void *check_often(void *path) {
    intptr_t failed = 0;
    for (int round = 0; round < 50; round++) {
        int fd = open(path, O_RDONLY);
        failed |= check(fd);
        close(fd);
    }
    return (void *)failed;
}

static void *become(void *words) {
    execvp(*(char **)words, words);
    _exit(127);
}

static int status_of_child(void) {
    int status;
    return wait(&status) < 0 || status != 0;
}

int main(int argc, char **argv) {
    const char *mode = argc > 1 ? argv[1] : "";
    if (!strcmp(mode, "at")) return check(openat(open(argv[2], O_PATH), argv[3], O_RDONLY));
    if (!strcmp(mode, "openat2")) {
        uint64_t how[3] = {O_RDONLY, 0, 0};
        return check(syscall(SYS_openat2, AT_FDCWD, argv[2], how, sizeof how));
    }
    if (!strcmp(mode, "thread")) {
        pthread_t threads[8];
        void *result;
        int failed = 0;
        for (int n = 0; n < 8; n++) pthread_create(&threads[n], NULL, check_often, argv[2]);
        for (int n = 0; n < 8; n++) failed |= pthread_join(threads[n], &result) || result;
        return failed;
    }
    if (!strcmp(mode, "thread-exec")) {
        pthread_t thread;
        pthread_create(&thread, NULL, become, argv + 2);
        for (;;) pause();
    }
    if (!strcmp(mode, "vfork")) {
        if (vfork() == 0) become(argv + 2);
        return status_of_child();
    }
    if (!strcmp(mode, "uring")) {
        char parameters[120] = {0};
        puts(syscall(SYS_io_uring_setup, 1, parameters) < 0 ? "no ring" : "ring");
        return 0;
    }
    if (!strcmp(mode, "shmget")) return syscall(SYS_shmget, 0x72616c66, 0, 0) == 12345;
    if (!strcmp(mode, "connect")) {
        struct sockaddr_un to = {.sun_family = AF_UNIX};
        strncpy(to.sun_path, argv[2], sizeof to.sun_path - 1);
        return connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&to, sizeof to) != 0;
    }
    if (!strcmp(mode, "own-server")) {
        struct sockaddr_in at = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        socklen_t length = sizeof at;
        int server = socket(AF_INET, SOCK_STREAM, 0);
        return bind(server, (void *)&at, length) || listen(server, 1) || getsockname(server, (void *)&at, &length) ||
               connect(socket(AF_INET, SOCK_STREAM, 0), (void *)&at, length) || accept(server, NULL, NULL) < 0;
    }
    if (!strcmp(mode, "trace")) {
        if (fork() == 0) _exit(ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0);
        return status_of_child();
    }
    if (!strcmp(mode, "alive")) return getpgid(atoi(argv[2])) < 0;
    if (!strcmp(mode, "size-of-3")) {
        struct stat found;
        return fstatat(3, "", &found, AT_EMPTY_PATH) || found.st_size != 3;
    }
    if (!strcmp(mode, "fstats")) {
        /* Many calls with no name, and then the same with one. It passes if neither name is there. */
        static char name[64];
        struct stat found;
        int dir = open(".", O_PATH);
        for (int round = 0; round < 100; round++) fstat(dir, &found), fstatat(dir, name, &found, AT_EMPTY_PATH);
        strncpy(name, argv[2], sizeof name - 1);
        return !fstatat(dir, name, &found, AT_EMPTY_PATH) || !fstatat(dir, "constant", &found, AT_EMPTY_PATH);
    }
    if (!strcmp(mode, "fstat")) {
        struct stat found;
        return fstat(atoi(argv[2]), &found) || found.st_size != 3;
    }
    if (!strcmp(mode, "empty-3")) return ftruncate(3, 0);
    if (!strcmp(mode, "no-debugger")) {
        char text[4096] = {0};
        return read(open("/proc/self/status", O_RDONLY), text, sizeof text - 1) < 0 || !strstr(text, "TracerPid:\t0\n");
    }
    return 2;
}
