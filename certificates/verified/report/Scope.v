(** What the verified checker does not cover. Any of these makes its exit status 3. *)

From Svo Require Export Reader.

(** The enclosures in a region's step. *)
Definition enclosures_in (j : json) : list json :=
  let items own := match own with JList all => all | _ => [] end in
  let parts own := flat_map items (items own) in
  let holders cell := cell :: cell@"around" :: parts cell@"sieve" in
  j@"earlier" :: map (fun own => own@"enclosure") (j :: j@"onset" :: parts j@"divide" ++ flat_map holders (items j@"cells")).

(** The form of format 2, in which each piece has the corner values of the expansion that it cites. *)
Definition has_corner_values (j : json) : bool :=
  fields j ["slices"; "pieces"; "remainder"] []
  && match j@"pieces" with JList all => forallb (fun piece => holds_key piece "expansion") all | _ => false end.

(** A reason for which nothing from this line on can be checked. *)
Definition obstacle (F : layout) (j : json) : option string :=
  check holds_key j "cells" && continuous (says (head F));
  if existsb (fun own => holds_key own "unverified") (enclosures_in j) then Some "vertex models that are marked as unverified"
  else check existsb has_corner_values (enclosures_in j); Some "an enclosure by corner values, as format 2 has them".

Definition undecided_sets := "sets that an audit leaves undecided".
Definition the_loop := "the closed loop: its controllers, and what follows from them".
Definition old_bounds := "the boundedness of format 1".
Definition a_fit := "the factors of a fit".

(** What is passed over in a line, while the rest of it is checked. *)
Definition passed_over (F : layout) (j : json) (r : record) : list string :=
  match r with
  | Stop _ => ["the steps after a region's observer stopped"]
  | Claimed _ _ _ proved => when (negb proved) ["sets that are marked as unproved"]
  | Closing _ _ _ _ =>
      when (first_format F && match j@"boundedness" with JNull => false | _ => true end) [old_bounds]
  | Loop _ => [the_loop]
  | Last _ => when (holds_key j "controllers") [the_loop] ++ when (holds_key j "fit") [a_fit]
  | _ => []
  end.
