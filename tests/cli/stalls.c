// Preloaded into the program: a disk and a resolver that hang for as long as a file named "stall" exists.
// The resolver knows every name as this machine, and asks no other.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void hang(const char *what) {
    while (strcmp(getenv("STALLS"), what) == 0 && access("stall", F_OK) == 0) usleep(10000);
}

int fsync(int file) {
    hang("disk");
    return ((int (*)(int))dlsym(RTLD_NEXT, "fsync"))(file);
}

int fdatasync(int file) { return fsync(file); }

int getaddrinfo(const char *name, const char *port, const struct addrinfo *hints, struct addrinfo **found) {
    hang("resolver");
    if (strncmp(name, "unknown", 7) == 0) return EAI_NONAME;
    return ((typeof(getaddrinfo) *)dlsym(RTLD_NEXT, "getaddrinfo"))("127.0.0.1", port, hints, found);
}
