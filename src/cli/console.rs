//! Lets one Windows program serve both a terminal and Explorer.
//!
//! It is a console program, since shells wait only for those. Its manifest asks for no console when Explorer starts it,
//! which Windows honours from 11 24H2 on. Older versions open one, and it is closed here.
#![expect(unsafe_code, reason = "the standard library does not wrap these calls")]

use std::{
    io::{self, IsTerminal},
    os::windows::io::AsRawHandle,
    ptr,
};

use windows_sys::{
    Win32::{
        System::Console::{
            FreeConsole, GetConsoleProcessList, STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, SetStdHandle,
        },
        UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW},
    },
    w,
};

use crate::{scene::printable, session::Failure};

/// Closes a console that was opened for this process alone. A terminal's is shared with its shell, and stays.
pub(super) fn close_if_unshared() {
    let mut process_ids = [0; 2];
    // SAFETY: the count is the buffer's length.
    let process_count = unsafe { GetConsoleProcessList(process_ids.as_mut_ptr(), process_ids.len() as u32) };
    let streams = [
        (STD_INPUT_HANDLE, io::stdin().is_terminal()),
        (STD_OUTPUT_HANDLE, io::stdout().is_terminal()),
        (STD_ERROR_HANDLE, io::stderr().is_terminal()),
    ];
    let is_redirected = streams.iter().any(|(_, is_terminal)| !is_terminal);
    if process_count != 1 || is_redirected {
        return;
    }

    // The console's handles close with it, and files that are opened later may get the same numbers.
    for (stream, _) in streams {
        // SAFETY: a null handle means no stream, and the standard library discards what is written to one.
        unsafe { SetStdHandle(stream, ptr::null_mut()) };
    }
    // SAFETY: nothing refers to the console any more.
    unsafe { FreeConsole() };
}

/// Shows a failure in a message box, if there is no standard error to print it on.
pub(super) fn show_if_unprintable(failure: &Failure) {
    if !io::stderr().as_raw_handle().is_null() {
        return;
    }

    let text: Vec<u16> = printable(&failure.to_string()).encode_utf16().chain([0]).collect();
    // SAFETY: both strings end in a zero, and outlive the call.
    unsafe { MessageBoxW(ptr::null_mut(), text.as_ptr(), w!("oxplay"), MB_ICONERROR) };
}
