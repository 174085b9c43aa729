(** Reads what is assumed: the first line of a certificate, and its samples. *)

From Svo Require Export Machine Json.

(** The header, and what else decides the shape of the later lines. *)
Record layout := {
  head : header; first_format : bool; inputs : nat; per_sample : nat; parameter_names : list string; third_format : bool }.

(** Whether the log gives the time of each sample, and whether the disturbance is free. *)
Definition timed (F : layout) : bool := continuous (says (head F)) && if fixed_period (says (head F)) then false else true.
Definition free (F : layout) : bool := match sampled_by (says (head F)) with Some C => free_of C | None => false end.

Definition most := 2000%Z.

(** The matrix [A B L offset], for n states and m inputs. *)
Definition columns (n m : nat) (M : matrix) : affine :=
  {| on_state := map (firstn n) M; on_input := map (fun row => firstn m (skipn n row)) M;
     on_disturbance := map (fun row => removelast (skipn (n + m) row)) M; offset := map (fun row => last row zero) M |}.

Definition read_affine (height n m q : nat) (j : json) := do M <- read_matrix height (n + m + q + 1) j; Some (columns n m M).

(** Rows of [H h]. *)
Definition read_inequalities (n : nat) := read_list (fun j => do row <- read_vector (S n) j; Some (removelast row, last row zero)).

Definition read_rows (n : nat) (j : json) : option rows :=
  do H <- read_list (read_vector n) j@"H"; do h <- read_list read_number j@"h"; zip_all (fun c b => Some (c, b)) H h.

Definition read_bound (j : json) :=
  match j with JList _ => read_interval j | _ => do b <- read_number j; check leb zero b; Some (neg b, b) end.

Definition read_initial (n : nat) (j : json) : option initial_set :=
  if fields j ["rows"] [] then do H <- read_inequalities n j@"rows"; Some (Rows H)
  else if fields j ["vertices"] [] then
    do V <- read_list (read_vector n) j@"vertices"; Some (Vertices (length V) (map (fun i => map (fun v => nth i v zero) V) (seq 0 n)))
  else
    check fields j ["center"; "generators"] []; do centre <- read_vector n j@"center"; do G <- read_exactly n (read_list read_number) j@"generators";
    check forallb (fun row => length row =? length (hd [] G))%nat G; Some (Zonotope centre G).

(** Pairs of exponents, one for each of [count] parameters, and a coefficient. No exponents come twice. *)
Definition read_polynomial (count : nat) (j : json) : option polynomial :=
  let read_term term :=
    match term with
    | JList [powers; c] => do powers <- read_exactly count (read_between 0 32) powers; do c <- read_number c; Some (powers, c)
    | _ => None
    end in
  do P <- read_list read_term j;
  check (length (nodup (list_eq_dec Nat.eq_dec) (map fst P)) =? length P)%nat; Some P.

Definition read_ratios (count : nat) (j : json) : option ratios :=
  check fields j ["numerators"; "denominator"] [];
  do tops <- read_list (read_polynomial count) j@"numerators"; do bottom <- read_polynomial count j@"denominator";
  check (0 <? length bottom)%nat; Some {| numerators := tops; divisor := bottom |}.

(** A plant with n states, m inputs, q disturbances and [count] parameters. *)
Definition read_plant (n m q outputs count : nat) (j : json) : option plant :=
  check fields j ["terms"; "output"] ["output_offset"; "output_terms"; "features"];
  do terms <- read_list (read_affine n n m q) j@"terms"; do first <- hd_error terms;
  do own <- if_present (read_ratios count) j@"features";
  check (length terms =? S match own with Some f => length (numerators f) | None => count end)%nat;
  do CD <- read_matrix outputs (n + m) j@"output"; do offsets <- or_else (repeat zero outputs) (read_vector outputs) j@"output_offset";
  do others <- or_else [] (read_exactly (pred (length terms)) (read_affine outputs n m 0)) j@"output_terms";
  Some {| features := own; dynamics := {| fixed := first; slopes := tl terms |};
          outputs := {| fixed := {| on_state := map (firstn n) CD; on_input := map (skipn n) CD; on_disturbance := []; offset := offsets |};
                        slopes := others |} |}.

Definition read_regions (count : nat) (j after : json) : option (list region) :=
  do boxes <- read_list (fun j => match j with JList [JText name _; b] => do b <- read_exactly count read_interval b; Some (name, b) | _ => None end) j;
  let names := map fst boxes in
  check distinct names && (0 <? length names)%nat && match after with JEnd => true | _ => fields after [] names end;
  map_all (fun '(own, b) =>
    do before <- if_present (fun j => do other <- read_text j; check negb (holds_key after other); lookup other boxes) after@own;
    Some {| name := own; range := b; earlier := before |}) boxes.

Definition read_outliers (j : json) :=
  check fields j ["count"; "window"] []; do count <- read_between 1 most j@"count"; do span <- read_between 1 exact_integers j@"window"; Some (count, span).

(** The sampling of a plant with n states and m inputs. It has no period if the log has the times. *)
Definition read_sampling (n m : nat) (j : json) : option sampling :=
  check fields j ["period"; "rate"; "disturbance"] [] && (is_text j@"disturbance" "held" || is_text j@"disturbance" "free");
  do period <- (if is_text j@"period" "log" then Some None
                else do h <- read_number j@"period"; check negb (leb h zero); Some (Some h));
  do rate <- read_between 1 (if period then 10000 else 1) j@"rate";
  Some {| period_of := period; states_of := n; inputs_of := m; rate_of := rate; free_of := is_text j@"disturbance" "free" |}.

(** Whether a statement has no more than format 1 allows. *)
Definition is_plain (j : json) :=
  negb (existsb (holds_key j) ["constraints"; "outliers"; "after"] || existsb (holds_key j@"plant") ["features"; "output_terms"; "output_offset"]
        || holds_key j@"initial" "center" || is_text j@"sampling"@"period" "log")
  && forallb (fun key => if read_list read_number j@key then true else false) ["disturbance"; "noise"].

(** How the log's columns were delayed or unwrapped. No rule reads it, so only its shape is tested. *)
Definition is_reading (j : json) : bool :=
  let each_is (fits : json -> bool) (own : json) :=
    match own with JEnd => true | JObject pairs => forallb (fun pair => fits (snd pair)) pairs | _ => false end in
  let is_delay rows := match rows with JInt z => (Z.abs z <=? exact_integers)%Z | _ => false end in
  let is_turn turn := if read_number turn then true else false in
  match j with JEnd => true | _ => fields j [] ["delay"; "wrap"] && each_is is_delay j@"delay" && each_is is_turn j@"wrap" end.

Definition read_header (line : json) : option layout :=
  check fields line ["format"; "memory"; "statement"] [];
  do version <- read_between 1 3 line@"format"; do memory <- read_between 1 10000 line@"memory";
  let j := line@"statement" in
  check fields j ["states"; "inputs"; "disturbance"; "noise"; "initial"; "parameters"; "constant"; "regions"; "plant"; "sampling"]
               (["constraints"; "outliers"; "after"] ++ when (3 <=? version)%nat ["row_bounds"; "reading"])
        && is_reading j@"reading" && ((2 <=? version)%nat || is_plain j);
  do n <- read_between 1 most j@"states"; do m <- read_between 0 most j@"inputs";
  do d <- read_list read_bound j@"disturbance"; do e <- read_list read_bound j@"noise";
  do names <- read_list read_text j@"parameters"; do rs <- read_regions (length names) j@"regions" j@"after";
  do P <- nullable (read_plant n m (length d) (length e) (length names)) j@"plant";
  do X <- read_initial n j@"initial"; do keeps <- read_flag j@"constant"; do H <- or_else [] (read_inequalities n) j@"constraints";
  do (count, span) <- or_else (0, 1)%nat read_outliers j@"outliers";
  do each_row <- or_else false (fun own => match own with JBool true => Some true | _ => None end) j@"row_bounds";
  do sampling <- nullable (read_sampling n m) j@"sampling";
  let rate := match sampling with Some C => rate_of C | None => 1%nat end in
  check distinct names && match sampling, P with Some _, None => false | _, _ => true end;
  let St := {| regions := rs; own_plant := P; sampled_by := sampling;
               any_instant := (3 <=? version)%nat; constant := keeps; initial := X;
               disturbance := d; noise := e; bounds_by_row := each_row;
               constraints := H; most_outliers := count; window := span |} in
  Some {| head := {| says := St; states := n; input_width := m * rate; remembers := memory |};
          first_format := (version =? 1)%nat; inputs := m; per_sample := rate; parameter_names := names;
          third_format := (3 <=? version)%nat |}.

Definition read_sample (F : layout) (k : nat) (j : json) : option sample :=
  let St := says (head F) in
  let brings := if own_plant St then false else true in
  check fields j (["k"; "u"; "y"] ++ when brings ["plant"] ++ when (timed F) ["t"] ++ when (bounds_by_row St) ["noise"; "disturbance"])
                 ("x" :: when (brings || bounds_by_row St) ["signals"]);
  do ranges <- or_else [] (read_exactly (length (noise St)) read_bound) j@"noise";
  do factors <- or_else [] (read_vector (length (disturbance St))) j@"disturbance"; check forallb (leb zero) factors;
  do own <- read_count j@"k"; do u <- read_list read_number j@"u"; do y <- read_exactly (length (noise St)) (nullable read_number) j@"y";
  do time <- or_else zero read_number j@"t";
  check ((own =? k) && (inputs F <=? length u) && (length u <=? input_width (head F)))%nat;
  do P <- match own_plant St with
          | Some P => Some P
          | None => read_plant (states (head F)) (inputs F) (length (disturbance St)) (length (noise St)) (length (parameter_names F)) j@"plant"
          end;
  Some {| input := u; measured := y; plant_then := P; taken_at := time;
          noise_shifts := centres ranges; noise_factors := half_widths ranges; disturbance_factors := factors |}.
