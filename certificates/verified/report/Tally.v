(** Counts what a region's sets have shown, for the comparison with summary.json. *)

From Svo Require Export Reader.

Record tally := {
  stopped : option nat; sets_seen : nat; sets_omitted : nat; unproved : nat; first_unproved : option nat;
  truths_inside : nat; truth_lost : option nat; extreme : list number; last_box : option box; smoothed_seen : nat;
  skipped : list string (* what has been passed over in its closing record *) }.

Definition no_tally (n : nat) :=
  {| stopped := None; sets_seen := 0; sets_omitted := 0; unproved := 0; first_unproved := None; truths_inside := 0; truth_lost := None;
     extreme := repeat zero n; last_box := None; smoothed_seen := 0; skipped := [] |}.

Definition with_stop (k : nat) (t : tally) :=
  {| stopped := Some k; sets_seen := sets_seen t; sets_omitted := sets_omitted t; unproved := unproved t; first_unproved := first_unproved t;
     truths_inside := truths_inside t; truth_lost := truth_lost t; extreme := extreme t; last_box := last_box t;
     smoothed_seen := smoothed_seen t; skipped := skipped t |}.

Definition with_skipped (what : list string) (t : tally) :=
  {| stopped := stopped t; sets_seen := sets_seen t; sets_omitted := sets_omitted t; unproved := unproved t; first_unproved := first_unproved t;
     truths_inside := truths_inside t; truth_lost := truth_lost t; extreme := extreme t; last_box := last_box t;
     smoothed_seen := smoothed_seen t; skipped := what |}.

Definition with_set (k : nat) (X : set) (proved : bool) (truth : option (list number)) (t : tally) :=
  let inside := option_map (fun x => point_in (bounding_box X) x && point_satisfies (facets X) x) truth in
  {| stopped := stopped t; sets_seen := S (sets_seen t); sets_omitted := sets_omitted t;
     unproved := if proved then unproved t else S (unproved t);
     first_unproved := newer (first_unproved t) (check negb proved; Some k);
     truths_inside := match inside with Some true => S (truths_inside t) | _ => truths_inside t end;
     truth_lost := newer (truth_lost t) match inside with Some false => Some k | _ => None end;
     extreme := pairwise max (extreme t) (map (fun '(low, high) => max high (neg low)) (bounding_box X));
     last_box := (check proved; Some (bounding_box X));
     smoothed_seen := smoothed_seen t; skipped := skipped t |}.

(** A step that the region has lived through, and that has no line in sets.jsonl. *)
Definition without_set (t : tally) :=
  {| stopped := stopped t; sets_seen := sets_seen t; sets_omitted := S (sets_omitted t); unproved := unproved t; first_unproved := first_unproved t;
     truths_inside := truths_inside t; truth_lost := truth_lost t; extreme := extreme t; last_box := None;
     smoothed_seen := smoothed_seen t; skipped := skipped t |}.

Definition with_smoothed (t : tally) :=
  {| stopped := stopped t; sets_seen := sets_seen t; sets_omitted := sets_omitted t; unproved := unproved t; first_unproved := first_unproved t;
     truths_inside := truths_inside t; truth_lost := truth_lost t; extreme := extreme t; last_box := last_box t;
     smoothed_seen := S (smoothed_seen t); skipped := skipped t |}.
