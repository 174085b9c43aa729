(** A fit: its region explains the log, and a second certificate discards every region with a smaller factor. *)

From Svo Require Import KeptTangents.
From Svo Require Export Main.

Definition read_fit (j : json) : option fit :=
  check fields j ["bound"; "fails"; "holds"; "region"] [] && existsb (is_text j@"bound") ["noise"; "disturbance"; "both"];
  do high <- read_number j@"holds"; do low <- nullable read_number j@"fails"; do region <- read_text j@"region";
  check negb (leb high zero);
  Some {| of_noise := negb (is_text j@"bound" "disturbance"); of_disturbance := negb (is_text j@"bound" "noise");
          holding := high; failing := low; fitted_region := region |}.

(** * The factor that holds *)

Definition shows_holding (all : list verdict) (f : fit) : bool :=
  existsb (fun v => String.eqb (name (about v)) (fitted_region f) && explained v) all.

(** The region's verdict says so. *)
Theorem fit_holds_sound F all f : correct F all -> shows_holding all f = true -> fit_holds F f.
Proof.
  intros (_ & _ & _ & Regions & Each) (v & Listed & [Name%String.eqb_eq Explained]%andb_prop)%existsb_exists.
  destruct (Each _ Listed) as (_ & _ & Witness & _).
  destruct (Witness Explained) as (T & Fits).
  exists (about v), T; split; [rewrite <- Regions; now apply in_map|now split].
Qed.

(** * The factor that fails *)

(** Whether two statements, or two samples, are written alike. *)
Ltac by_parts :=
  repeat first [apply same_plant|apply same_number|apply Nat.eq_dec|apply string_dec|apply bool_dec|apply list_eq_dec; intros|decide equality].

Definition sample_eq (a b : sample) : {a = b} + {a <> b}.
Proof. by_parts. Defined.

Definition statement_eq (a b : statement) : {a = b} + {a <> b}.
Proof. by_parts. Defined.

Definition scales (factor : number) : box -> box -> bool :=
  all_pairs (fun old new : number * number =>
               eqb (add (fst new) (snd new)) (add (fst old) (snd old))
               && eqb (sub (snd new) (fst new)) (mul factor (sub (snd old) (fst old)))).

(** That tests the relation of Spec.v. *)
Lemma scales_sound factor old : forall new, scales factor old new = true -> is_scaled (fun _ => factor) old new.
Proof.
  induction old as [|[low high] old IH]; intros [|[from to] new] Scales; try easy.
  apply andb_prop in Scales as [[Centre Width]%andb_prop Others].
  cbn [fst snd] in Centre, Width; reals; do 2 (split; [assumption|]); now apply IH.
Qed.

(** The statement, the samples and the verdicts so far, unless the samples are too many to keep. *)
Definition held_by (c : checker) : option (statement * list sample * list verdict) :=
  match c with Running F _ m _ => do log <- kept m; Some (says (head F), rev' log, map verdict_of (entries m)) | _ => None end.

(** The samples that a machine keeps are those of its lines. *)
Lemma run_keeps h lines : forall m final log, run h m lines = Some final -> kept final = Some log ->
  exists before, kept m = Some before /\ rev log = rev before ++ samples_in lines.
Proof.
  induction lines as [|l lines IH]; cbn [run]; intros m final log Run Kept.
  { injection Run as ->; exists log; now rewrite app_nil_r. }
  destruct (step h m l) as [next|] eqn:Step; [|easy].
  destruct (IH _ _ _ Run Kept) as (middle & Middle & ->); unfold step in Step.
  destruct next_checks; [|easy].
  destruct l; try (destruct map_all; [injection Step as <-; now exists middle|easy]).
  destruct forallb; [injection Step as <-; cbn [kept] in Middle|easy].
  destruct (kept m) as [before|]; [|easy].
  destruct Nat.ltb; [injection Middle as <-|easy].
  exists before; split; [easy|]; cbn [rev]; now rewrite <- app_assoc.
Qed.

(** What a checker holds is right for the lines that it has been fed. *)
Lemma held_by_sound texts St log all : held_by (fold_left feed texts Fresh) = Some (St, log, all) ->
  exists F, read_files texts = Some F /\ assumed F = St /\ samples F = log /\ correct F all.
Proof.
  unfold read_files; destruct fold_left as [| |F p m g| |] eqn:Runs; try discriminate.
  apply has_run in Runs as (lines & claims & start & -> & Begin & Run); cbn [held_by].
  destruct (kept m) as [newest_first|] eqn:Kept; [intros [= <- <- <-]|easy].
  eexists; do 2 (split; [easy|]); split; [|exact (machine_correct _ _ _ _ _ Begin Run)].
  destruct (run_keeps _ _ _ _ _ Run Kept) as (before & Before & Samples).
  unfold begin in Begin; destruct Proofs.start; [injection Begin as <-|easy].
  injection Before as <-; unfold rev'; now rewrite <- rev_alt, Samples.
Qed.

(** The second certificate has the scaled statement and the first of the samples, and discards every region. *)
Definition shows_failing (main second : checker) (f : fit) (low : number) : bool :=
  match held_by main, held_by second, reciprocal (holding f) with
  | Some (St, log, _), Some (below, first_samples, all), Some q =>
      let factor (own : bool) := if own then mul low q else one in
      let is_discarded v := match discarded v with Some k => (k <? length first_samples)%nat | None => false end in
      if statement_eq below (with_bounds St (noise below) (disturbance below)) then
        if list_eq_dec sample_eq first_samples (firstn (length first_samples) log) then
          scales (factor (of_noise f)) (noise St) (noise below)
          && scales (factor (of_disturbance f)) (disturbance St) (disturbance below) && forallb is_discarded all
        else false
      else false
  | _, _, _ => false
  end.

(** A trajectory that fitted the whole log would fit its beginning, where its region is discarded. *)
Theorem fit_fails_sound texts below_texts f low :
  shows_failing (fold_left feed texts Fresh) (fold_left feed below_texts Fresh) f low = true ->
  exists F, read_files texts = Some F /\ fit_fails F f low.
Proof.
  unfold shows_failing; intro Shows.
  destruct (held_by (fold_left feed texts _)) as [[[St log] unused]|] eqn:Main; [|easy].
  destruct (held_by (fold_left feed below_texts _)) as [[[scaled beginning] all]|] eqn:Second; [|easy].
  destruct reciprocal as [q|] eqn:Inverse; [apply reciprocal_spec in Inverse as [_ Inverse]|easy].
  destruct statement_eq as [Statement|]; [|easy].
  destruct list_eq_dec as [Prefix|]; [|easy].
  apply andb_prop in Shows as [[Noise%scales_sound Disturbance%scales_sound]%andb_prop Discarded].
  apply held_by_sound in Main as (F & Read & <- & <- & _).
  apply held_by_sound in Second as (below & ReadBelow & <- & <- & _ & _ & _ & Regions & Each).
  exists F; split; [exact Read|]; exists (noise (assumed below)), (disturbance (assumed below)).
  assert (Factor : forall own : bool, value (if own then mul low q else one) = if own then low / holding f else 1).
  { intros []; rewrite ?value_mul, ?value_one, ?Inverse; reflexivity. }
  rewrite Factor in Noise, Disturbance; do 2 (split; [assumption|]).
  rewrite <- Statement; intros r T Listed Fits.
  replace (regions (assumed F)) with (map about all) in Listed by now rewrite Regions, Statement.
  apply in_map_iff in Listed as (v & <- & Listed).
  rewrite forallb_forall in Discarded; specialize (Discarded _ Listed).
  destruct (discarded v) as [k|] eqn:Step; [apply Nat.ltb_lt in Discarded|easy].
  assert (Whole : samples F = samples below ++ skipn (length (samples below)) (samples F)).
  { rewrite Prefix at 1; now rewrite firstn_skipn. }
  apply (proj1 (Each _ Listed) k T Step), (admissible_earlier _ _ _ _ _ _ _ Fits).
  - unfold last_sample_of; rewrite Whole, app_length; lia.
  - intros j Earlier; rewrite Whole; apply nth_error_app1; lia.
Qed.
