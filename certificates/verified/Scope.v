(** What the verified checker does not cover. Any of these makes its exit status 3. *)

From Svo Require Export Reader.

Definition is_unverified (j : json) :=
  let inside key := holds_key j@key "unverified" in
  inside "enclosure" || inside "earlier" || holds_key j@"onset"@"enclosure" "unverified".

Definition a_separation := "a separation: inputs that tell the regions apart".

(** The first line of a separation's own certificate. *)
Definition opens_separation (j : json) : bool :=
  fields j ["format"; "separation"; "statement"] [] && negb (holds_key j@"statement" "row_bounds")
  && match j@"format", j@"separation" with JInt 3, JBool true => true | _, _ => false end.

(** A reason for which nothing from this line on can be checked. *)
Definition obstacle (F : layout) (j : json) : option string :=
  if third_format F && negb (bounds_by_row (says (head F))) && fields j ["separation"; "margin"; "degree"; "slices"] []
  then Some a_separation
  else if third_format F && continuous (says (head F)) && is_joint j then Some "a continuous plant's parameters as states"
  else if third_format F && continuous (says (head F)) && holds_key j "cell" then Some "a continuous plant's rounds of looking back"
  else check holds_key j "cells" && continuous (says (head F)) && is_unverified j; Some "vertex models that are marked as unverified".

Definition undecided_sets := "sets that an audit leaves undecided".
Definition a_witness := "a continuous plant's witness".
Definition the_loop := "the closed loop: its controllers, and what follows from them".
Definition old_bounds := "the boundedness of format 1".
Definition a_fit := "the factors of a fit".

(** Whether one of the claims in a region's step has that verdict. *)
Definition claims_verdict (j : json) (word : string) :=
  match j@"claims" with JList all => existsb (fun claim => is_text claim@"verdict" word) all | _ => false end.

(** What is passed over in a line, while the rest of it is checked. *)
Definition passed_over (F : layout) (j : json) (r : record) : list string :=
  match r with
  | Step _ _ _ _ => when (continuous (says (head F)) && claims_verdict j "unsound") [a_witness]
  | Stop _ => ["the steps after a region's observer stopped"]
  | Claimed _ _ _ proved => when (negb proved) ["sets that are marked as unproved"]
  | Closing _ _ _ _ =>
      when (continuous (says (head F)) && holds_key j "witness") [a_witness]
      ++ when (first_format F && match j@"boundedness" with JNull => false | _ => true end) [old_bounds]
  | Loop _ => [the_loop]
  | Last _ => when (holds_key j "controllers") [the_loop] ++ when (holds_key j "fit") [a_fit]
  | _ => []
  end.
