(** Reads enclosures, and the requests for expansions. What is read here is verified, so none of it is trusted. *)

From Svo Require Import SampledTangent.
From Svo Require Export ReadStatement.

(** One that covers no box. *)
Definition no_enclosure : enclosure :=
  {| pieces := []; move_length := zero; its_onset := None; point_degree := 0; slice_count := 1; remainder := nothing |}.

Section Readers.
  Variable F : layout.
  Let h := head F.

  Definition read_box := read_exactly (length (parameter_names F)) read_interval.
  Definition read_slices := read_between 1 (if free F then 256 else 1).
  Definition read_degree := read_between 0 16.

  Definition read_request (j : json) : option expansion_request :=
    check fields j ["box"; "period"; "degree"; "slices"] [] && continuous (says h);
    do b <- read_box j@"box"; do periods <- read_interval j@"period";
    do degree <- read_degree j@"degree"; do slices <- read_slices j@"slices";
    check leb zero (fst periods);
    Some {| asked_box := b; asked_periods := periods; asked_degree := degree; asked_slices := slices |}.

  (** A piece. Its points are counted here, before any work is spent on them. *)
  Definition read_enclosed_piece (degree : nat) (read_point : json -> option affine) (j : json) : option enclosed_piece :=
    check fields j ["box"; "points"] ["expansion"];
    do b <- read_box j@"box"; do own <- read_list read_point j@"points"; do cited <- if_present read_count j@"expansion";
    let moving_sides := length (filter (fun side => negb (eqb (fst side) (snd side))) b) in
    check ((0 <? degree) || (moving_sides =? 0))%nat && (Z.of_nat (length own) =? Z.of_nat (S degree) ^ Z.of_nat moving_sides)%Z;
    Some {| piece_range := b; piece_points := own; cited_expansion := cited |}.

  (** An enclosure of the moves that last some time. Its columns are A, B for each input of a sample, L for each slice,
      and the offset. *)
  Definition read_enclosure (time : number) (onset : option onset_bound) (j : json) : option enclosure :=
    check fields j ["degree"; "slices"; "pieces"; "remainder"] [];
    do degree <- read_degree j@"degree"; do slices <- read_slices j@"slices";
    let read := read_affine (states h) (states h) (input_width h) (slices * length (disturbance (says h))) in
    do rest <- read j@"remainder"; do own <- read_list (read_enclosed_piece degree read) j@"pieces";
    check (Z.of_nat (length (flat_map piece_points own)) <=? most)%Z;
    Some {| pieces := own; move_length := time; its_onset := onset; point_degree := degree; slice_count := slices;
            remainder := rest |}.

  (** That of the move during which the fault r sets in. *)
  Definition read_onset (r : region) (time : number) (j : json) : option enclosure :=
    check fields j ["enclosure"; "before"; "after"; "degree"; "period"] [];
    do from <- earlier r; do before <- read_list read_box j@"before"; do after <- read_list read_box j@"after";
    do degree <- read_degree j@"degree"; do longest <- read_number j@"period";
    read_enclosure time (Some {| switch_from := from; earlier_parts := before; switch_into := range r; later_parts := after;
                                 onset_degree := degree; longest_move := longest |}) j@"enclosure".
End Readers.
