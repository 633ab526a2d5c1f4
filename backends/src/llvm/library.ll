; As much of the C library as the reference covers. It has checked each format against its arguments.

define weak signext i32 @putchar(i32 signext %character) {
  %wide = zext i32 %character to i64
  call void @tribunal.rt.put(i64 %wide)
  ret i32 %character
}

define weak signext i32 @puts(ptr %text) {
entry:
  br label %next
next:
  %place = phi ptr [ %text, %entry ], [ %after, %more ]
  %byte = load i8, ptr %place
  %is_end = icmp eq i8 %byte, 0
  br i1 %is_end, label %done, label %more
more:
  %wide = zext i8 %byte to i64
  call void @tribunal.rt.put(i64 %wide)
  %after = getelementptr i8, ptr %place, i64 1
  br label %next
done:
  call void @tribunal.rt.put(i64 10)
  ret i32 0
}

; On every target, an integer goes to a `...` as it would to a parameter.
define weak signext i32 @printf(ptr %format, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f) {
entry:
  br label %next
next:
  %place = phi ptr [ %format, %entry ], [ %after, %plain ], [ %after, %directive ], [ %after, %directive.long ]
  %state = phi i8 [ 0, %entry ], [ 0, %plain ], [ 1, %directive ], [ 2, %directive.long ]
  %byte = load i8, ptr %place
  %after = getelementptr i8, ptr %place, i64 1
  %is_text = icmp eq i8 %state, 0
  br i1 %is_text, label %text, label %conversion
text:
  switch i8 %byte, label %plain [ i8 0, label %done  i8 37, label %directive ]
plain:
  %wide = zext i8 %byte to i64
  call void @tribunal.rt.put(i64 %wide)
  br label %next
directive:
  br label %next
directive.long:
  br label %next
conversion:
  %is_long = icmp eq i8 %state, 2
  %low = trunc i64 %a to i32
  %low.signed = sext i32 %low to i64
  %low.unsigned = zext i32 %low to i64
  %signed = select i1 %is_long, i64 %a, i64 %low.signed
  %unsigned = select i1 %is_long, i64 %a, i64 %low.unsigned
  switch i8 %byte, label %print.signed [ i8 37, label %plain  i8 108, label %directive.long
                                         i8 99, label %print.character  i8 117, label %print.unsigned  i8 120, label %print.hex ]
print.signed:
  call void @tribunal.rt.print_int(i64 %signed)
  br label %rest
print.character:
  call void @tribunal.rt.put(i64 %a)
  br label %rest
print.unsigned:
  call void @tribunal.rt.print_unsigned(i64 %unsigned)
  br label %rest
print.hex:
  call void @tribunal.library.hex(i64 %unsigned)
  br label %rest
rest:
  %count = call i32 @printf(ptr %after, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f, i64 0)
  br label %done
done:
  ret i32 0
}

define internal void @tribunal.library.hex(i64 %number) {
entry:
  %high = lshr i64 %number, 4
  %has_more = icmp ne i64 %high, 0
  br i1 %has_more, label %more, label %last
more:
  call void @tribunal.library.hex(i64 %high)
  br label %last
last:
  %digit = and i64 %number, 15
  %is_letter = icmp ugt i64 %digit, 9
  %zero = select i1 %is_letter, i64 87, i64 48
  %character = add i64 %zero, %digit
  call void @tribunal.rt.put(i64 %character)
  ret void
}
