(** Reads the records of a separation. The first line and the opening record say what the theorem is about. *)

From Svo Require Export PlainRuns ReadProofs.

(** The statement in a first line. *)
Definition statement_in (F : layout) : statement := says (head F).

(** From the first line of a separation's own certificate. *)
Definition read_own_header (line : json) : option layout :=
  check fields line ["format"; "separation"; "statement"] []
        && match line@"separation" with JBool b => b | _ => false end;
  do F <- read_header (JObject [("format", line@"format"); ("memory", JInt 1); ("statement", line@"statement")]);
  check third_format F; Some F.

(** No margins, or one for each parameter: 0 for one that is not named. *)
Definition read_margins (names : list string) (j : json) : option (list number) :=
  let positive own := do margin <- read_number own; check negb (leb margin zero); Some margin in
  check fields j [] names;
  match j with JObject [] => Some [] | _ => map_all (fun name => or_else zero positive j@name) names end.

Definition read_opening (F : layout) (j : json) : option experiment_record :=
  check fields j ["separation"; "margin"; "degree"; "slices"] [];
  do u <- read_list (read_list read_number) j@"separation";
  check ((2 <=? length u) && (length u <=? 201))%nat;
  do kept <- read_margins (parameter_names F) j@"margin";
  do degree <- read_between 1 16 j@"degree";
  do slices <- read_between 1 (if free F then 256 else 1) j@"slices";
  Some {| offered_inputs := u; offered_margins := kept; offered_degree := degree; offered_slices := slices |}.

(** What an opening record claims. *)
Definition read_separation (C : layout) (j : json) : option separation :=
  do P <- own_plant (statement_in C);
  do record <- read_opening C j;
  Some (claim_of P (drive_of (head C)) record).

(** A tree is listed depth first. From its end, each cut joins the two trees that were read last. *)
Definition read_plan_part (count : nat) (j : json) (later : option (list plan)) : option (list plan) :=
  do later <- later;
  if holds_key j "axis" then
    check fields j ["axis"; "at"] ["other"];
    do along <- read_count j@"axis";
    do place <- read_number j@"at";
    do of_other <- or_else false read_flag j@"other";
    match later with below :: above :: later => Some (ByCut of_other along place below above :: later) | _ => None end
  else
    check fields j ["w"] ["start"; "other_start"];
    do w <- read_vector count j@"w";
    do on_start <- or_else [] read_multipliers j@"start";
    do on_other_start <- or_else [] read_multipliers j@"other_start";
    Some (ByWeights w on_start on_other_start :: later).

(** A pair, with weights on so many measurements. *)
Definition read_pair (count : nat) (j : json) : option pair_record :=
  check fields j ["plant"; "box"; "other"; "tests"] [];
  do own <- read_text j@"plant";
  do b <- read_list read_interval j@"box";
  do other <- read_text j@"other";
  do parts <- read_list Some j@"tests";
  match fold_right (read_plan_part count) (Some []) parts with
  | Some [tree] => Some {| plant_name := own; plant_box := b; other_name := other; its_plan := tree |}
  | _ => None
  end.

(** Checks an opening record, given the facts about x(0); and the record of the next pair. *)
Definition opened_by (C : layout) (first : frame) (j : json) : option separator :=
  do record <- read_opening C j; open_separator (statement_in C) (drive_of (head C)) (fixed_period (statement_in C)) first record.
Definition with_pair (X : separator) (j : json) : option separator :=
  do record <- read_pair (measurement_count (its_experiment X)) j; take_pair X record.

(** The first is sound, and opens the separation that the record claims. *)
Lemma opened_by_sound C first j X : opened_by C first j = Some X ->
  (forall x, starts_in (initial (statement_in C)) x -> holds first x) ->
  separator_holds (statement_in C) (admissible (statement_in C)) X /\ read_separation C j = Some (its_claim X).
Proof.
  unfold opened_by, read_separation; destruct read_opening as [record|]; [intros Opened First|discriminate].
  now destruct (open_separator_sound _ _ _ _ _ _ _ Opened (runs_are_plain _ _ _) First) as (Holds & P & -> & ->).
Qed.

(** So is the second. *)
Lemma with_pair_sound St fits X j next : with_pair X j = Some next -> separator_holds St fits X ->
  separator_holds St fits next /\ its_claim next = its_claim X.
Proof. unfold with_pair; destruct read_pair; [apply take_pair_sound|discriminate]. Qed.
