/* Replays what a virtual board was asked: for each call a letter and `io`. Writes `io` after each. */
#include <stddef.h>
#include <stdio.h>

#include "port.c"

#define SHARED_BYTES (offsetof(__typeof__(io), eeprom) + 1024)

int main(void)
{
    for (int call; (call = getchar()) != EOF && fread(&io, SHARED_BYTES, 1, stdin);) {
        (call == 's' ? start : call == 'p' ? preset : call == 'c' ? cross : call == 'h' ? hear : answer)();
        fwrite(&io, SHARED_BYTES, 1, stdout);
    }
}
