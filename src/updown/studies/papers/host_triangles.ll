; Counts triangles on one host thread, by merging the lists of each edge's ends. Vertex v's list is
; neighbors[offsets[v]] up to neighbors[offsets[v + 1]]: its lower-numbered neighbours, ascending.
; As in the simulated application, only the part of v's list before u is merged with u's.

; The merge has no branch on the elements, which a processor could not predict.
define internal i64 @count_common(ptr %neighbors, i64 %a0, i64 %a_end, i64 %b0, i64 %b_end) {
entry:
  br label %test
test:
  %a = phi i64 [%a0, %entry], [%a_next, %step]
  %b = phi i64 [%b0, %entry], [%b_next, %step]
  %common = phi i64 [0, %entry], [%common_next, %step]
  %a_left = icmp slt i64 %a, %a_end
  %b_left = icmp slt i64 %b, %b_end
  %both_left = and i1 %a_left, %b_left
  br i1 %both_left, label %step, label %done
step:
  %x_at = getelementptr i32, ptr %neighbors, i64 %a
  %y_at = getelementptr i32, ptr %neighbors, i64 %b
  %x = load i32, ptr %x_at
  %y = load i32, ptr %y_at
  %a_moves = icmp sle i32 %x, %y
  %b_moves = icmp sle i32 %y, %x
  %equal = icmp eq i32 %x, %y
  %a_step = zext i1 %a_moves to i64
  %b_step = zext i1 %b_moves to i64
  %found = zext i1 %equal to i64
  %a_next = add i64 %a, %a_step
  %b_next = add i64 %b, %b_step
  %common_next = add i64 %common, %found
  br label %test
done:
  ret i64 %common
}

define internal i64 @element(ptr %array, i64 %index) {
  %at = getelementptr i64, ptr %array, i64 %index
  %value = load i64, ptr %at
  ret i64 %value
}

define i64 @count_triangles(ptr %offsets, ptr %neighbors, i64 %vertices) {
entry:
  br label %next_vertex
next_vertex:
  %v = phi i64 [0, %entry], [%v_next, %next_edge]
  %before = phi i64 [0, %entry], [%total, %next_edge]
  %vertices_left = icmp slt i64 %v, %vertices
  br i1 %vertices_left, label %open_list, label %done
open_list:
  %v_next = add i64 %v, 1
  %first = call i64 @element(ptr %offsets, i64 %v)
  %end = call i64 @element(ptr %offsets, i64 %v_next)
  br label %next_edge
next_edge:
  %edge = phi i64 [%first, %open_list], [%edge_next, %intersect]
  %total = phi i64 [%before, %open_list], [%total_next, %intersect]
  %edges_left = icmp slt i64 %edge, %end
  br i1 %edges_left, label %intersect, label %next_vertex
intersect:
  %u_at = getelementptr i32, ptr %neighbors, i64 %edge
  %u_narrow = load i32, ptr %u_at
  %u = zext i32 %u_narrow to i64
  %u_next = add i64 %u, 1
  %u_first = call i64 @element(ptr %offsets, i64 %u)
  %u_end = call i64 @element(ptr %offsets, i64 %u_next)
  %common = call i64 @count_common(ptr %neighbors, i64 %first, i64 %edge, i64 %u_first, i64 %u_end)
  %total_next = add i64 %total, %common
  %edge_next = add i64 %edge, 1
  br label %next_edge
done:
  ret i64 %before
}
