// Rust's standard library takes random bytes from bcryptprimitives.dll, which Windows 10 has and
// Debian 12's Wine lacks. This stands for it in .ci/wine, and is no part of any package.
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T length) {
    return RtlGenRandom(bytes, (ULONG)length);
}
